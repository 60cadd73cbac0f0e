import { basename, dirname, join } from 'node:path'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { listFolder } from '../base/system/files.js'
import { nameKey, pathKey } from '../base/system/paths.js'
import type { StepEntry } from '../steps/step-store.js'
import { raiseEarlierRecords } from './earlier-records.js'
import { isUnedited, type MadeRecord, readRecordFile, RECORDS_FOLDER, storedInput } from './record.js'

/** As Map.groupBy, which Node 20 lacks, but an item may have several keys. */
export function groupBy<Item>(items: Iterable<Item>, keysOf: (item: Item) => (string | undefined)[]) {
  const groups = new Map<string | undefined, Item[]>()
  for (const item of items) {
    for (const key of keysOf(item)) {
      const group = groups.get(key)
      if (group) group.push(item)
      else groups.set(key, [item])
    }
  }
  return groups
}

function lookUpBy(records: readonly MadeRecord[], keysOf: (record: MadeRecord) => (string | undefined)[]) {
  const groups = groupBy(records, keysOf)
  return (key: string) => groups.get(key) ?? []
}

/** Some disks take two names that differ in case or Unicode form for one. */
export const strictKey = (name: string) => name.normalize().toLowerCase()

/** The records of one folder as they were when it was read, newest first. */
export class MadeFolder {
  /** Those of results, as against pictures of them. */
  readonly results: MadeRecord[]
  private readonly byOutput
  private readonly byFile
  private readonly byName
  private readonly byInput
  private readonly byStep
  readonly withContent

  constructor(
    readonly path: string,
    readonly records: MadeRecord[],
  ) {
    records.sort((a, b) => (a.madeAt < b.madeAt ? 1 : -1))
    this.results = records.filter(({ role }) => role === 'result')
    this.byOutput = lookUpBy(records, ({ output }) => [nameKey(output)])
    this.byFile = lookUpBy(records, ({ files }) => files.map(({ name }) => nameKey(name)))
    this.byName = lookUpBy(this.results, ({ name }) => [strictKey(basename(name))])
    this.byInput = lookUpBy(this.results, ({ input }) => [nameKey(input)])
    this.byStep = lookUpBy(this.results, ({ steps }) => Object.keys(steps))
    this.withContent = lookUpBy(this.results, ({ inputId }) => [inputId])
  }

  ofOutput = (path: string): MadeRecord | undefined => this.byOutput(nameKey(basename(path)))[0]
  ofFile = (path: string): MadeRecord | undefined => this.byFile(nameKey(basename(path)))[0]
  named = (stem: string) => this.byName(strictKey(stem))
  ofInput = (input: string, kind: string | undefined) =>
    this.byInput(nameKey(storedInput(this.path, input, kind)))
  entriesOf = (key: string): StepEntry[] => this.byStep(key).flatMap(({ steps }) => steps[key] ?? [])
}

export async function readMadeFolder(context: Context, folder: string): Promise<MadeFolder> {
  const names = await listFolder(join(folder, RECORDS_FOLDER)).catch(ignoring(`listing ${folder}`, []))
  const records: MadeRecord[] = []
  for (const name of names.filter((one) => one.endsWith('.json'))) {
    const record = await readRecordFile(context, join(folder, RECORDS_FOLDER, name))
    if (record) records.push(record)
  }
  const recorded = new Set(records.map(({ output }) => output))
  return new MadeFolder(folder, [...records, ...(await raiseEarlierRecords(context, folder, recorded))])
}

/** Reads each folder's records once for a command. */
export class MadeFolders {
  private readonly folders = new Map<string, Promise<MadeFolder>>()

  private readonly trails = new Map<string, Promise<MadeFolder[]>>()

  constructor(private readonly context: Context) {}

  /** For the names a and b: `root`, `root/b` and `root/a/b`. */
  below(root: string, names: readonly string[]): Promise<MadeFolder[]> {
    const key = [root, ...names].join('\0')
    const paths = () => [root, ...names.map((_, index) => join(root, ...names.slice(-index - 1)))]
    const trail = this.trails.get(key) ?? Promise.all(paths().map((path) => this.at(path)))
    this.trails.set(key, trail)
    return trail
  }

  at(folder: string): Promise<MadeFolder> {
    const read = this.folders.get(pathKey(folder)) ?? readMadeFolder(this.context, folder)
    this.folders.set(pathKey(folder), read)
    return read
  }
}

/** How `make` made a file, if it did. */
export async function madeWith(context: Context, file: string) {
  const record = (await readMadeFolder(context, dirname(file))).ofFile(file)
  const stamp = record?.files.find(({ name }) => nameKey(name) === nameKey(basename(file)))
  if (!record || !stamp) return undefined
  const { input, model, nodes, take, seed, finishing, madeAt } = record
  const isEdited = !(await isUnedited(file, stamp))
  return {
    input,
    model,
    nodes: nodes.map(({ code, ...node }) => node),
    take,
    seed,
    finishing,
    madeAt,
    isEdited,
  }
}
