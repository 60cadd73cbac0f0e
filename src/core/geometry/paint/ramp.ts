/** From 0 at `from` to 1 at `to`, smoothly. */
export function ramp(value: number, from: number, to: number): number {
  const share = (value - from) / (to - from)
  return share > 0 ? (share < 1 ? share * share * (3 - 2 * share) : 1) : 0
}
