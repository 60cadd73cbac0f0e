import { join, resolve } from 'node:path'

import { parse, type ParseError } from 'jsonc-parser'

import type { Context } from '../base/context.js'
import { ignoring, noteIgnored } from '../base/debug.js'
import { ModlyError } from '../base/errors.js'
import { listFolder } from '../base/system/files.js'
import { commandLine } from '../base/text/format.js'
import { isBuiltinId } from '../extensions/ids.js'
import {
  interpretManifest,
  isExtensionId,
  MANIFEST_FILE,
  type ManifestReading,
  readExtensionManifest,
} from '../extensions/manifest.js'
import { DEPENDENCY_LISTS } from './checks/arm64.js'
import { checkSyntax } from './checks/syntax.js'
import type { Extension } from './extension.js'
import { lineAt } from './findings.js'
import { FolderReader } from './folder-reader.js'
import { readPython } from './python-source.js'

const WHEEL_FOLDERS = ['wheels', 'native-wheels']

/** JSON.parse names no line, which is what an author needs. */
function syntaxHint(text: string): string | undefined {
  const errors: ParseError[] = []
  try {
    parse(text, errors, { disallowComments: true })
  } catch (error) {
    noteIgnored('parsing the manifest', error)
    return undefined // Nested too deep to parse, as the error's message says.
  }
  const [first] = errors
  return (
    first &&
    `Correct line ${lineAt(text, first.offset)}. JSON allows no comments, trailing commas, NaN or single quotes.`
  )
}

function unusableManifest(
  { settings: { platform } }: Context,
  root: string,
  reading: ManifestReading,
  text: string,
): ModlyError {
  const {
    path: manifestPath,
    problems: [problem],
  } = reading
  const code = problem?.code === 'MANIFEST_MISSING' ? 'EXT_DEV_MANIFEST_MISSING' : 'EXT_DEV_MANIFEST_INVALID'
  const create = commandLine(['modly', 'ext', 'new', root, '--type', 'model'], platform)
  const whenMissing = root.endsWith(MANIFEST_FILE)
    ? 'Name the folder that holds manifest.json, not the file.'
    : `Name the extension's folder. To start one here, run \`${create}\`, or the same with --type process.`
  return new ModlyError(code, problem?.detail ?? `${manifestPath} cannot be read.`, {
    hint: code === 'EXT_DEV_MANIFEST_MISSING' ? whenMissing : text ? syntaxHint(text) : undefined,
    details: { extDev: { phase: 'manifest', manifestPath, code } },
  })
}

async function listNames(root: string): Promise<string[]> {
  const names = await listFolder(root)
  const wheels = await Promise.all(
    WHEEL_FOLDERS.map(async (folder) =>
      (await listFolder(join(root, folder)).catch(ignoring('listing a folder of the extension', []))).map(
        (name) => `${folder}/${name}`,
      ),
    ),
  )
  return [...names, ...wheels.flat()]
}

/** Reads all that the audit looks at. It writes nothing and runs none of the extension's code. */
export async function readExtension(context: Context, dir: string): Promise<Extension> {
  const root = resolve(context.settings.cwd, dir)
  const reading = await readExtensionManifest(root)
  const { raw: manifest } = reading
  const reader = new FolderReader(root)
  const manifestText = (await reader.text(MANIFEST_FILE)) ?? ''
  if (!manifest) throw unusableManifest(context, root, reading, manifestText)

  const { entry: name, type } = interpretManifest(manifest, '')
  const hasUsableName = type === 'model' || (manifest.entry ?? name) === name
  const entry = { name, state: hasUsableName ? await reader.stateOf(name) : 'missing' }
  const texts = new Map<string, string>()
  for (const file of [...(entry.state === 'present' ? [name] : []), 'package.json', ...DEPENDENCY_LISTS]) {
    const text = await reader.text(file)
    if (text !== undefined) texts.set(file, text)
  }
  const generator = type === 'model' ? texts.get(name) : undefined
  const setupSources = await reader.setupSources()
  const code = [...(texts.has(name) ? [name] : []), ...setupSources.keys()].filter((file) =>
    [name, 'setup.py'].includes(file),
  )
  return {
    root,
    manifestPath: reading.path,
    manifest,
    manifestText,
    oddEncoding: reading.foreignEncoding,
    hasBuiltinId: isExtensionId(manifest.id) && (await isBuiltinId(context, manifest.id)),
    names: await listNames(root),
    entry,
    texts,
    generator: generator === undefined ? undefined : readPython(generator),
    setupSources,
    syntax: await checkSyntax(context, root, [...new Set(code)]),
    unread: reader.unread,
  }
}
