export const atLeast = (name, value, target) => ({
  name,
  value,
  target: `≥ ${target}`,
  met: value >= target,
});
export const atMost = (name, value, target) => ({ name, value, target: `≤ ${target}`, met: value <= target });
export const rateOver = (one, other) => one.perSecond / other?.perSecond;
