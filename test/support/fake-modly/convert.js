import { dirname } from 'node:path'

/** The fakes make their mesh files with this package's own converter. Gives `{out, triangles, bytes}`. */
export async function convert(request) {
  const { convertMesh } = await import('../../../dist/core/geometry/convert.js')
  const ignore = () => {}
  const context = {
    settings: { cwd: dirname(request.file), env: {} },
    signal: new AbortController().signal,
    progress: ignore,
    warn: ignore,
    log: ignore,
  }
  return convertMesh(context, { replace: true, ...request })
}
