import sharp from 'sharp'

/** SVG shapes on a canvas, as a sharp pipeline. Without a background it is transparent. */
export function drawing(shapes, { width = 200, height = width, background } = {}) {
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" fill="#c83c1e">${shapes}</svg>`
  const image = sharp(Buffer.from(svg))
  return background ? image.flatten({ background }) : image
}

/** A small head on a large body, 140 by 270 pixels on a canvas of 200 by 300. */
export function figure(background) {
  const shapes = '<circle cx="100" cy="55" r="40"/><ellipse cx="100" cy="185" rx="70" ry="100"/>'
  return drawing(shapes, { height: 300, background })
}

/** A picture's pixels: `at(x, y)` gives red, green and blue. */
export async function pixelsOf(image) {
  const { data, info } = await sharp(image).removeAlpha().raw().toBuffer({ resolveWithObject: true })
  const { width, height } = info
  const at = (x, y) => {
    const start = (Math.floor(y) * width + Math.floor(x)) * 3
    return [...data.subarray(start, start + 3)]
  }
  return { width, height, at }
}

/** A context for core functions that need no settings. It collects their warnings. */
export function bareContext() {
  const warnings = []
  return {
    signal: new AbortController().signal,
    progress() {},
    warn: (warning) => warnings.push(warning),
    warnings,
  }
}

/** The error that a promise rejects with. */
export function failureOf(promise) {
  return promise.then(
    () => Promise.reject(new Error('Expected a failure.')),
    (error) => error,
  )
}
