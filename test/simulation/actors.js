const flatten = (actor) => [actor, ...actor.children.flatMap(flatten)];

export const actorsOf = (diameter) => flatten(diameter.debug.tree());

/** One of a node's actors. The kind is chosen first, or the rare kinds would hardly ever be hit. */
export function pickActor(diameter, dice) {
  const actors = actorsOf(diameter);
  const kind = dice.pick([...new Set(actors.map((actor) => actor.kind))]);
  return dice.pick(actors.filter((actor) => actor.kind === kind));
}
