import type { Visibility } from './rasterize.js'

/** Where to look for nearer surfaces, as shares of the view's side: a spiral, so that no direction stands out. */
const PROBES = Array.from({ length: 12 }, (_, i) => {
  const [distance, angle] = [0.002 + 0.02 * (i / 11) ** 1.5, i * 2.4]
  return { distance, x: Math.cos(angle) * distance, y: Math.sin(angle) * distance }
})
const STRENGTH = 0.75
/** Curves gentler than this cast no shade. */
const LEAST_RISE = 0.08
/** A thin, darker line inside the silhouette sets a pale mesh off from the backdrop. */
const CONTOUR = { width: 0.0016, light: 0.72 }
/** In samples. Probing is slow and its result changes slowly, so samples this close on one surface share it. */
const REUSE = { across: 3, deep: 6 }

/**
 * Gives how much light reaches a sample, from 0 to 1. Creases and hollows get less, which is all that tells a
 * recess from the parallel face around it. Probes come in opposite pairs, so a mere slope cancels out.
 */
export function createOcclusion({ side, nearness }: Visibility): (sample: number) => number {
  const steps = Int32Array.from(PROBES, ({ x, y }) => Math.round(y * side) * side + Math.round(x * side))
  const perDistance = Float32Array.from(PROBES, ({ distance }) => 1 / (distance * side))
  const across = Math.ceil(CONTOUR.width * side)
  const down = across * side
  const probe = (sample: number) => {
    let shade = 0
    for (let i = 0; i < steps.length; i++) {
      const around = (nearness[sample + steps[i]!]! + nearness[sample - steps[i]!]!) / 2
      const rise = (around - nearness[sample]!) * perDistance[i]! - LEAST_RISE
      if (rise > 0) shade += rise / (1 + rise)
    }
    return 1 - (STRENGTH * shade) / steps.length
  }

  let [probed, light] = [0, 1]
  return (sample) => {
    const beside = nearness[sample - across]! + nearness[sample + across]!
    if (beside + nearness[sample - down]! + nearness[sample + down]! === -Infinity) return CONTOUR.light

    const offset = sample - probed
    const isClose = offset >= 0 && offset < REUSE.across * side && offset % side < REUSE.across
    if (!isClose || Math.abs(nearness[sample]! - nearness[probed]!) > REUSE.deep) {
      light = probe(sample)
      probed = sample
    }
    return light
  }
}
