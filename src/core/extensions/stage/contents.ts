import { createHash } from 'node:crypto'
import { createReadStream, type Dirent } from 'node:fs'
import { lstat, readdir, readFile, readlink } from 'node:fs/promises'
import { join, win32 } from 'node:path'

import { ifPresent, isFile } from '../../base/system/files.js'
import { INCOMPLETE_MARKER, LINKED_MARKER, RECORDS_FOLDER, REGISTRATION_MARKER } from '../markers.js'

const LEFT_BEHIND = ['.git', 'venv', '.venv', RECORDS_FOLDER, INCOMPLETE_MARKER, LINKED_MARKER]
/** Not pictures, meshes or records, which a trial run in the folder would add to. */
const CODE_FILE = /\.(py|[cm]?[jt]s|ya?ml|toml)$|(^|\/)(manifest|package|config)\.json$|^requirements\.txt$/
const MOST_LINK_HOPS = 40

export interface StageEntry {
  /** Relative to the stage, with forward slashes. */
  path: string
  dirent: Dirent
}

/** Whether a name at the top of a stage belongs to this copy of it, and not to the extension. */
const isLeftBehind = (name: string) => LEFT_BEHIND.includes(name) || name.startsWith(REGISTRATION_MARKER)

/** What an installation takes from a stage, sorted, with each folder before its contents. Links are not followed. */
export async function* stageEntries(
  stage: string,
  skipped = ['.git'],
  below = '',
): AsyncGenerator<StageEntry> {
  const dirents = (await ifPresent(readdir(join(stage, below), { withFileTypes: true }))) ?? []
  for (const dirent of dirents.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    if (skipped.includes(dirent.name) || (below === '' && isLeftBehind(dirent.name))) continue
    const path = `${below}${dirent.name}`
    // A venv by any name works only where it was made, and links to a Python elsewhere.
    if (dirent.isDirectory() && (await isFile(join(stage, path, 'pyvenv.cfg')))) continue
    yield { path, dirent }
    if (dirent.isDirectory()) yield* stageEntries(stage, skipped, `${path}/`)
  }
}

/** Follows a path one step at a time, since a link that leaves and comes back would not come back in a copy. */
async function leavesStage(stage: string, path: string): Promise<boolean> {
  const reached: string[] = []
  const ahead = path.split('/')
  let hops = 0
  for (let step = ahead.shift(); step !== undefined; step = ahead.shift()) {
    if (step === '..' && reached.pop() === undefined) return true
    if (['', '.', '..'].includes(step)) continue
    const here = join(stage, ...reached, step)
    if (!(await ifPresent(lstat(here)))?.isSymbolicLink()) {
      reached.push(step)
      continue
    }
    const target = await readlink(here)
    if (win32.isAbsolute(target) || ++hops > MOST_LINK_HOPS) return true
    ahead.unshift(...target.split(/[\\/]/))
  }
  // A venv is made later, and holds links to a Python elsewhere.
  return hops > 0 && isLeftBehind(reached[0] ?? '')
}

/** The first link that points outside the stage, if there is one. */
export async function findEscapingLink(stage: string): Promise<string | undefined> {
  // The journal is written through these, though they are not installed.
  for (const path of [RECORDS_FOLDER, `${RECORDS_FOLDER}/setup-runs`]) {
    if ((await ifPresent(lstat(join(stage, path))))?.isSymbolicLink()) return path
  }
  for await (const { path, dirent } of stageEntries(stage)) {
    if (dirent.isSymbolicLink() && (await leavesStage(stage, path))) return path
  }
  return undefined
}

/** A hash of what would be installed, which stands in for a commit where the source is a plain folder. */
export async function digestStage(stage: string): Promise<string> {
  const hash = createHash('sha256')
  for await (const { path, dirent } of stageEntries(stage, ['.git', '__pycache__'])) {
    hash.update(`\0${path}\0`)
    if (dirent.isSymbolicLink()) hash.update(await readlink(join(stage, path)))
    if (!dirent.isFile()) continue
    for await (const chunk of createReadStream(join(stage, path))) hash.update(chunk as Buffer)
  }
  return hash.digest('hex')
}

/** A short hash of a folder's code alone, and when that was last changed. */
export async function digestCode(folder: string): Promise<{ revision: string; editedAt: number }> {
  const hash = createHash('sha256')
  let editedAt = 0
  for await (const { path, dirent } of stageEntries(folder, ['.git', '__pycache__', 'node_modules'])) {
    if (!dirent.isFile() || !CODE_FILE.test(path)) continue
    hash.update(`\0${path}\0`).update(await readFile(join(folder, path)))
    editedAt = Math.max(editedAt, (await lstat(join(folder, path))).mtimeMs)
  }
  return { revision: hash.digest('hex').slice(0, 8), editedAt }
}
