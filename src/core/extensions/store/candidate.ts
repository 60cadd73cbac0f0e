import { constants } from 'node:fs'
import { copyFile, mkdir, readFile, readlink, realpath, symlink } from 'node:fs/promises'
import { join, resolve } from 'node:path'

import { applyEdits, modify } from 'jsonc-parser'

import type { Context } from '../../base/context.js'
import { writeAtomically } from '../../base/system/atomic-write.js'
import { isInside } from '../../base/system/files.js'
import { decodeText } from '../../base/text/decode.js'
import { type Manifest, MANIFEST_FILE } from '../manifest.js'
import { INCOMPLETE_MARKER } from '../markers.js'
import { stageEntries } from '../stage/contents.js'
import type { Stage } from '../stage/inspect.js'
import { type Receipt, writeReceipt } from './receipt.js'
import { UNCONFIRMED_FILE } from './slot.js'

/** A prepared stage, and what is to be written into its copy. */
export interface NewVersion {
  stage: Stage
  manifest: Manifest
  /** Replaces the manifest's `source`. */
  sourceUrl: string | undefined
  source: Receipt['source']
  /** The stage is installed as a link to it, and not as a copy. */
  isLinked?: boolean
}

async function copyStage({ signal }: Context, stage: string, candidate: string): Promise<void> {
  await mkdir(candidate)
  if (isInside(await realpath(stage), await realpath(candidate))) {
    throw new Error('The extensions folder is inside the folder that is being installed.')
  }
  for await (const { path, dirent } of stageEntries(stage)) {
    signal.throwIfAborted()
    const [from, to] = [join(stage, path), join(candidate, path)]
    if (dirent.isDirectory()) await mkdir(to)
    else if (dirent.isSymbolicLink()) await symlink(await readlink(from), to)
    else if (dirent.isFile()) await copyFile(from, to, constants.COPYFILE_FICLONE)
    else throw new Error(`${from} is neither a file, a folder nor a link.`)
  }
}

/** Bundles a TypeScript entry as the Modly app does, except that npm packages are left to `npm install`. */
async function compileEntry(folder: string, entry: string): Promise<string> {
  const { build } = await import('esbuild')
  const root = await realpath(folder)
  const compiled = entry.replace(/\.ts$/, '.js')
  const { metafile, outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: [join(root, entry)],
    outfile: join(root, compiled),
    bundle: true,
    platform: 'node',
    format: 'cjs',
    packages: 'external',
    write: false,
    metafile: true,
    logLevel: 'silent',
  })
  const outsider = Object.keys(metafile.inputs).find((input) => !isInside(root, resolve(root, input)))
  if (outsider) throw new Error(`${entry} imports ${outsider}, which is outside the extension's folder.`)
  for (const { path, contents } of outputFiles) await writeAtomically(path, contents, { replace: true })
  return compiled
}

/** Edits the text, since parsing and writing it again would turn a default of 1.0 into a Python int. */
function editManifest(bytes: Buffer, changes: Record<string, string>): string {
  const formattingOptions = { insertSpaces: true, tabSize: 2 }
  return Object.entries(changes).reduce(
    (text, [key, value]) => applyEdits(text, modify(text, [key], value, { formattingOptions })),
    decodeText(bytes),
  )
}

/** A junction, because Windows lets any user make one. Nothing is written into the user's folder. */
export async function linkCandidate(candidate: string, { stage }: NewVersion): Promise<undefined> {
  await symlink(await realpath(stage.path), candidate, 'junction')
}

/** Makes the folder that is about to be installed, marked so that Modly skips it and a recovery takes it back. */
export async function buildCandidate(
  context: Context,
  candidate: string,
  version: NewVersion,
): Promise<Receipt> {
  const { stage, manifest, sourceUrl, source } = version
  const write = (name: string, text: string) =>
    writeAtomically(join(candidate, name), text, { replace: true })
  await copyStage(context, stage.path, candidate)

  const changes = {
    ...(sourceUrl && { source: sourceUrl }),
    ...(manifest.entry.endsWith('.ts') && { entry: await compileEntry(candidate, manifest.entry) }),
  }
  if (Object.keys(changes).length > 0 || !stage.isPlainUtf8) {
    await write(MANIFEST_FILE, editManifest(await readFile(join(candidate, MANIFEST_FILE)), changes))
  }

  const receipt = { source, installedAt: Date.now(), failedToLoad: false }
  await writeReceipt(candidate, receipt)
  await write(INCOMPLETE_MARKER, new Date().toISOString())
  await write(UNCONFIRMED_FILE, '')
  return receipt
}
