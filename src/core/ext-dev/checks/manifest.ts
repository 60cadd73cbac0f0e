import { basename } from 'node:path'

import { windowsNameProblem } from '../../base/system/paths.js'
import { isObject } from '../../base/text/json.js'
import { isExtensionId, MANIFEST_FILE } from '../../extensions/manifest.js'
import { INCOMPLETE_MARKER } from '../../extensions/markers.js'
import { type Extension, isProcess } from '../extension.js'
import { type Finding, found, shown } from '../findings.js'
import { idFrom, MODLY_ID } from '../manifest-shape.js'

function portabilityProblem(id: string): string | undefined {
  if (id !== id.trim()) return 'has spaces around it that only some of Modly drops'
  if (!isExtensionId(id)) return 'is longer than `modly ext` accepts'
  return windowsNameProblem(id) ? 'Windows does not allow it as one' : undefined
}

function* checkId({ manifest: { id }, root }: Extension): Iterable<Finding> {
  const suggestion =
    idFrom(typeof id === 'string' && id.trim() ? id : basename(root)).slice(0, 60) || 'my-extension'
  if (!id) {
    yield found('id-missing', ['id'], { suggestion })
  } else if (typeof id !== 'string' || !MODLY_ID.test(id.trim())) {
    yield found('id-invalid', ['id'], { id: shown(id), suggestion })
  } else {
    const problem = portabilityProblem(id)
    if (problem) yield found('id-not-portable', ['id'], { id: shown(id), problem })
  }
}

export function* checkManifest(extension: Extension): Iterable<Finding> {
  const { manifest, oddEncoding, names, unread } = extension
  if (oddEncoding) yield found('manifest-encoding', { file: MANIFEST_FILE }, { encoding: oddEncoding })
  yield* checkId(extension)

  const { type = 'model' } = manifest
  if (type !== 'model' && type !== 'process') yield found('type-unknown', ['type'], { type: shown(type) })
  if (isObject(manifest.process) && !isProcess(extension))
    yield found('process-type-missing', ['process'], {})

  const absent = ['name', 'version'].filter(
    (key) => !manifest[key] && !(key === 'name' && manifest.displayName),
  )
  if (absent.length > 0)
    yield found('details-missing', { file: MANIFEST_FILE }, { keys: absent.map(shown).join(' and ') })

  if (names.includes(INCOMPLETE_MARKER)) yield found('install-marker', { file: INCOMPLETE_MARKER }, {})
  for (const { file, reason } of unread) yield found('file-not-read', { file }, { file, reason })
}
