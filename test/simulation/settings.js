/** The options that a seed gives one host. They hold for all its restarts. */
export function drawSettings(dice) {
  return {
    recovery: dice.pick([undefined, 'quick', 'paced']),
    strictDestination: dice.oneIn(3),
    maxUnanswered: dice.pick([2, 1000, 1000]),
    /** How a client or a relay keeps its secret out of the requests that it sends, if it does. */
    hides: dice.pick([undefined, 'set', 'remove', 'whole']),
    routers: dice.oneIn(2),
    detectsDuplicates: dice.oneIn(2),
  };
}
