import { mkdir, readdir, readFile } from 'node:fs/promises'
import { basename, join } from 'node:path'

import type { Context } from '../base/context.js'
import { invalid, ModlyError } from '../base/errors.js'
import { writeAtomically } from '../base/system/atomic-write.js'
import { userPath } from '../base/system/user-paths.js'
import { isBuiltinId } from '../extensions/ids.js'
import { ID_RULE, isExtensionId, readExtensionManifest } from '../extensions/manifest.js'
import { isTaken } from '../extensions/store/slot.js'
import { idFrom } from './manifest-shape.js'

export interface NewExtension {
  folder: string
  type: 'model' | 'process'
  language: 'python' | 'js'
  id?: string | undefined
}

/** npm leaves a .gitignore out of a package, so it cannot be among the templates. */
const GITIGNORE = 'venv/\nnode_modules/\n__pycache__/\n.modly/\n'

async function requireFreeId(context: Context, id: string): Promise<void> {
  const hint = 'Choose one with --id, such as --id my-model.'
  if (!isExtensionId(id))
    throw new ModlyError(
      'MANIFEST_ID_INVALID',
      `${JSON.stringify(id)} cannot be an id, which has ${ID_RULE}.`,
      { hint },
    )
  if (await isBuiltinId(context, id))
    throw new ModlyError('MANIFEST_ID_INVALID', `The id ${id} belongs to a built-in extension.`, { hint })
}

/** `ext new`: copies a template into a folder. It writes nothing if one of its files is there already. */
export async function createExtension(context: Context, { folder, type, language, id: given }: NewExtension) {
  if (type === 'model' && language !== 'python') {
    throw invalid('Modly runs models only in Python.', {
      field: 'language',
      reason: 'unsupported_language',
      hint: 'Leave --language out, or use --type process.',
    })
  }
  const path = userPath(context.settings, folder)
  const name = basename(path)
  const id = given ?? idFrom(name)
  await requireFreeId(context, id)

  const template = join(context.settings.packageRoot, 'templates', 'extensions', `${type}-${language}`)
  const files = (await readdir(template, { withFileTypes: true })).flatMap((entry) =>
    entry.isFile() ? entry.name : [],
  )
  for (const file of files) {
    if (!(await isTaken(join(path, file)))) continue
    throw invalid(`${join(path, file)} is there already, so nothing was written.`, {
      field: 'folder',
      reason: 'output_exists',
      hint: 'Name a new folder.',
    })
  }

  await mkdir(path, { recursive: true })
  for (const file of files) {
    const text = await readFile(join(template, file), 'utf8')
    const filled = text.replace(/"__(ID|NAME)__"/g, (_, slot) => JSON.stringify(slot === 'ID' ? id : name))
    await writeAtomically(join(path, file), filled, { replace: false })
  }
  if (!(await isTaken(join(path, '.gitignore')))) {
    await writeAtomically(join(path, '.gitignore'), GITIGNORE, { replace: false })
    files.push('.gitignore')
  }
  const nodes = (await readExtensionManifest(path)).manifest?.nodes.map(({ fullId }) => fullId) ?? []
  return { id, type, language, path, nodes, files }
}
