import sharp, { type Sharp } from 'sharp'

import type { Pixels } from '../pictures/raster.js'
import { lettering } from './labels.js'

/** A square of a sheet. */
export interface Tile {
  pixels: Pixels
  label: string
  /** A red label marks a failure. */
  isFailed?: boolean | undefined
}

const BACKDROP = { top: [236, 239, 244], bottom: [208, 215, 226] }
/** Labels are laid out as if each tile were this wide. */
const UNITS = 333

export const toSharp = ({ width, height, rgba }: Pixels) =>
  sharp(rgba, { raw: { width, height, channels: 4 } })

/** The grid for so many tiles, in a sheet that is about `width` pixels wide. */
export function gridFor(tiles: number, width: number) {
  const across = tiles <= 3 ? tiles : Math.ceil(Math.sqrt(tiles))
  return { across, down: Math.ceil(tiles / across), side: Math.ceil(width / across) }
}

function drawLabels(tiles: Tile[], { across, down, side }: ReturnType<typeof gridFor>): Buffer {
  const scale = Math.max(1, 400 / Math.max(side, 256))
  const groups = tiles.map(({ label, isFailed }, index) => {
    const [column, row] = [index % across, Math.floor(index / across)]
    const lines = `${column > 0 ? `M0 0V${UNITS}` : ''}${row > 0 ? `M0 0H${UNITS}` : ''}`
    return `<g transform="translate(${column * UNITS} ${row * UNITS})">
      <path d="${lines}" stroke="#fff" stroke-width="2.5"/>
      <g transform="translate(11 11) scale(${scale})" stroke="${isFailed ? '#c62828' : '#3d4757'}">
        ${lettering(label, (UNITS - 22) / scale)}
      </g>
    </g>`
  })
  return Buffer.from(
    `<svg xmlns="http://www.w3.org/2000/svg" width="${across * side}" height="${down * side}"
      viewBox="0 0 ${across * UNITS} ${down * UNITS}" fill="none" stroke-width="1.5" stroke-linecap="round"
      stroke-linejoin="round">${groups.join('')}</svg>`,
  )
}

/** Lays tiles of `gridFor`'s size side by side, each on a backdrop and under its label. */
export function drawSheet(tiles: Tile[], width: number): Sharp {
  const grid = gridFor(tiles.length, width)
  const { across, down, side } = grid
  const rgb = new Uint8ClampedArray(across * down * side * side * 3)
  for (let y = 0, to = 0; y < down * side; y++) {
    const row = y % side
    const backdrop = BACKDROP.top.map((top, i) => top + ((BACKDROP.bottom[i]! - top) * row) / side)
    for (let column = 0; column < across; column++) {
      const rgba = tiles[Math.floor(y / side) * across + column]?.pixels.rgba
      for (let from = row * side * 4; from < (row + 1) * side * 4; from += 4) {
        const alpha = rgba ? rgba[from + 3]! / 255 : 0
        for (let i = 0; i < 3; i++)
          rgb[to++] = backdrop[i]! + (alpha && alpha * (rgba![from + i]! - backdrop[i]!))
      }
    }
  }
  const height = Math.round((width * down) / across)
  const crop = { left: 0, top: 0, width, height }
  return sharp(rgb, { raw: { width: across * side, height: down * side, channels: 3 } })
    .extract(crop)
    .composite([{ input: drawLabels(tiles, { ...grid, side: Math.floor(width / across) }), left: 0, top: 0 }])
    .removeAlpha()
}
