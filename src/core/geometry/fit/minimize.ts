interface Trial {
  point: number[]
  cost: number
}

/** Nelder and Mead's downhill simplex. `steps` sets how far it first looks along each number. */
export function minimize(
  costOf: (point: number[]) => number,
  start: number[],
  steps: number[],
  tries: number,
): Trial {
  let left = tries
  const at = (point: number[]): Trial => {
    left--
    return { point, cost: costOf(point) }
  }
  const between = (from: number[], to: number[], share: number) =>
    at(from.map((value, i) => value + (to[i]! - value) * share))

  let simplex = [start, ...steps.map((step, i) => start.with(i, start[i]! + step))].map(at)
  for (;;) {
    simplex.sort((a, b) => a.cost - b.cost)
    const best = simplex[0]!
    if (left <= 0) return best
    const worst = simplex.pop()!
    const middle = start.map(
      (_, i) => simplex.reduce((sum, { point }) => sum + point[i]!, 0) / simplex.length,
    )
    let next = between(middle, worst.point, -1)
    if (next.cost < best.cost) {
      const further = between(middle, worst.point, -2)
      if (further.cost < next.cost) next = further
    } else if (next.cost >= simplex.at(-1)!.cost)
      next = between(middle, worst.point, next.cost < worst.cost ? -0.5 : 0.5)

    if (next.cost < worst.cost) simplex.push(next)
    else
      simplex = [...simplex, worst].map((one) => (one === best ? one : between(best.point, one.point, 0.5)))
  }
}
