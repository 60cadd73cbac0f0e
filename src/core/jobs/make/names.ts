import { basename, dirname, isAbsolute, join, posix, sep } from 'node:path'

import { ignoring } from '../../base/debug.js'
import { exists } from '../../base/system/files.js'
import { pathKey } from '../../base/system/paths.js'
import { groupBy, type MadeFolders, strictKey } from '../../outputs/made-folders.js'
import { filesOf, inputFileOf, type MadeRecord } from '../../outputs/record.js'
import type { MakeJob } from './request.js'
import { inputIdOf, readSources } from './sources.js'

// A name is a path below the output folder, with forward slashes and no extension: `chair`, or `chair/front`.

type Named = Pick<MakeJob, 'input' | 'inputKind' | 'stem'>

/** The folders above an input, outermost first. */
function foldersAbove({ input }: Pick<MakeJob, 'input'>): string[] {
  if (!isAbsolute(input)) return []
  return dirname(input)
    .split(sep)
    .filter((name) => name && !name.endsWith(':'))
}

/** The records of what was made from an input, in the output folder and in those below it that it may have got. */
export async function recordsOfInput(folders: MadeFolders, root: string, job: Omit<Named, 'stem'>) {
  const records: MadeRecord[] = []
  for (const [depth, folder] of (await folders.below(root, foldersAbove(job))).entries()) {
    const isOfRoot = ({ name }: MadeRecord) => name.split('/').length === depth + 1
    if (folder.results.length > 0) records.push(...folder.ofInput(job.input, job.inputKind).filter(isOfRoot))
  }
  return records
}

async function firstNameOf(folders: MadeFolders, root: string, job: Named): Promise<string | undefined> {
  const stem = strictKey(job.stem)
  const isOfStem = (name: string) => [name, name.replace(/-\d+$/, '')].includes(stem)
  const records = await recordsOfInput(folders, root, job)
  return records.findLast(({ name, isNameKept }) => isNameKept && isOfStem(strictKey(basename(name))))?.name
}

/** The input whose files have this name, unless it is the job's own under another path, or it and they are gone. */
async function holderOf(folders: MadeFolders, root: string, name: string, job: MakeJob) {
  const folder = await folders.at(dirname(join(root, name)))
  const isOwn = new Set(folder.ofInput(job.input, job.inputKind))
  const others = folder.named(basename(name)).filter((record) => record.isNameKept && !isOwn.has(record))
  if (others.length === 0) return undefined
  const values = await readSources(job).catch(ignoring(`reading ${job.input}`))
  for (const record of others) {
    if (values && record.inputId === inputIdOf(job, values)) continue
    const input = inputFileOf(folder.path, record)
    // Without its content, a record of an earlier release cannot tell its input from one that was moved.
    const signs = [...(input ? [input] : []), ...(record.inputId ? filesOf(folder.path, record) : [])]
    for (const path of signs) if (await exists(path)) return input ?? record.input
  }
  return undefined
}

/** Inputs of one name from different folders are told apart by the folders below the last that they share. */
function sharedDepth(namesakes: readonly Named[]): number {
  const [first = [], ...others] = namesakes.map(foldersAbove)
  const differs = first.findIndex((name, depth) => others.some((other) => other[depth] !== name))
  return differs < 0 ? first.length : differs
}

/** Gives each job its name. An input keeps the one that it first got, and none takes another's. */
export async function nameJobs(folders: MadeFolders, root: string, jobs: readonly MakeJob[]) {
  const identityOf = ({ input, stem }: Named) => `${input}\0${stem}`
  const distinct = new Map(jobs.filter(({ name }) => !name).map((job) => [identityOf(job), job]))
  const names = new Map<string, string>()
  const namesakes = groupBy(distinct.values(), ({ stem }) => [strictKey(stem)])
  for (const [identity, job] of distinct) {
    const name = await firstNameOf(folders, root, job)
    if (name) names.set(identity, name)
  }
  const taken = new Set([...names.values(), ...jobs.flatMap(({ name }) => name ?? [])].map(strictKey))

  for (const group of namesakes.values()) {
    const depth = sharedDepth(group)
    for (const job of group.filter((member) => !names.has(identityOf(member)))) {
      const above = foldersAbove(job)
      let base = posix.join(...above.slice(depth), job.stem)
      const holder = await holderOf(folders, root, base, job)
      const isFromElsewhere =
        holder && isAbsolute(holder) && pathKey(dirname(holder)) !== pathKey(dirname(job.input))
      if (isFromElsewhere && base === job.stem) base = posix.join(...above.slice(-1), job.stem)
      const isFree = async (name: string) =>
        !taken.has(strictKey(name)) &&
        (name === base || !namesakes.has(strictKey(name))) &&
        !(await holderOf(folders, root, name, job))
      let name = base
      for (let number = 2; !(await isFree(name)); number++) name = `${base}-${number}`
      names.set(identityOf(job), name)
      taken.add(strictKey(name))
    }
  }
  return (job: MakeJob) => job.name ?? names.get(identityOf(job)) ?? job.stem
}
