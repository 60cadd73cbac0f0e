import { LIMITS } from '../../base/limits.js'
import { checkTriangleLimit } from '../problems.js'
import { ByteReader } from './byte-reader.js'
import type { Source } from './source.js'

/** The least that one more triangle adds to a face: a blank and a digit. */
const LEAST_BYTES_PER_TRIANGLE = 2

class TriangleCounter extends ByteReader {
  triangles = 0
  private words = 0
  private isFace = false
  private previous = 0

  /** Counts through the next chunk, and says whether there was one. */
  advance(): boolean {
    if (!this.has(1)) return false
    const { bytes, end } = this
    let { triangles, words, isFace, previous } = this
    for (let at = this.at; at < end; at++) {
      const byte = bytes[at]!
      if (byte === 10 || byte === 13) words = 0
      else if (byte > 32 && previous <= 32) {
        if (++words === 1)
          isFace = byte === 102 || byte === 70 // f or F
        else if (byte === 35)
          isFace = false // #
        else if (isFace && words > 3) triangles++
      }
      previous = byte
    }
    Object.assign(this, { triangles, words, isFace, previous, at: end })
    return true
  }
}

/** An OBJ does not say how many triangles it has, so a large one is counted before any is stored. */
export async function checkObjSize(source: Source): Promise<void> {
  if (source.size < LIMITS.meshTriangles * LEAST_BYTES_PER_TRIANGLE) return
  const counter = new TriangleCounter(source)
  while (counter.advance()) {
    checkTriangleLimit(source.path, counter.triangles)
    await counter.pause()
  }
}
