import { rm } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { ModlyError } from '../../base/errors.js'
import { listFolder } from '../../base/system/files.js'
import { readRecordOrWarn, type RecordFormat, writeRecord } from '../../base/system/records.js'
import { fingerprint } from '../../base/text/digest.js'
import type { MadeFolders } from '../../outputs/made-folders.js'
import { isSameInput } from '../../outputs/output.js'
import { storedInput } from '../../outputs/record.js'
import { keySteps } from '../../steps/keys.js'
import type { Values } from '../../steps/pipeline.js'
import { findStep } from '../../steps/step-store.js'
import { type Job, modelOf } from './job.js'
import { queriesFor } from './known-steps.js'
import type { JobOptions, MakeRequest, Source } from './request.js'
import { inputIdOf, readSource } from './sources.js'

const choice = z.object({ take: z.int().min(1) })
const CHOICE_FORMAT: RecordFormat<z.infer<typeof choice>> = {
  name: 'choice of a take',
  version: 1,
  schema: choice,
}

const modelChoice = z.object({ model: z.string() })
const MODEL_CHOICE_FORMAT: RecordFormat<z.infer<typeof modelChoice>> = {
  name: "model of an input's chosen take",
  version: 1,
  schema: modelChoice,
}

const freshTakes = z.object({ takes: z.record(z.string(), z.int().min(1)) })
const FRESH_FORMAT: RecordFormat<z.infer<typeof freshTakes>> = {
  name: 'record of an unfinished --fresh',
  version: 1,
  schema: freshTakes,
}

export const TAKE_OPTIONS = ['take', 'takes', 'fresh'] as const

export function refuseMixedTakes(options: JobOptions): void {
  const given = TAKE_OPTIONS.filter((option) => options[option])
  const [first, second] = options.takes && options.retakes ? ['takes', 'retakes'] : given
  if (!second) return
  throw new ModlyError('INVALID_USAGE', `--${first} and --${second} exclude each other.`, {
    hint: '--take names one take, --takes makes several to compare, and --fresh makes the next unused one.',
    details: { field: second },
  })
}

/** A take is chosen for an input's content and its first model. */
const choiceKeyOf = (job: Job, values: Values) =>
  fingerprint({ input: inputIdOf(job, values), model: modelOf(job) })

const chosenFolder = ({ settings }: Context) => join(settings.stateDir, 'chosen')
const modelChoiceName = (inputId: string) => `${fingerprint({ input: inputId })}.json`

/** Gives a function that tells which model made the take that was last chosen for an input. */
export async function chosenModels(context: Context): Promise<(source: Source) => Promise<string[]>> {
  const names = new Set(await listFolder(chosenFolder(context)))
  return async (source) => {
    const value = names.size > 0 && (await readSource(source).catch(ignoring('reading an input')))
    const name = value ? modelChoiceName(value.id) : ''
    if (!names.has(name)) return []
    const stored = await readRecordOrWarn(
      join(chosenFolder(context), name),
      MODEL_CHOICE_FORMAT,
      context.warn,
    )
    return stored ? [stored.model] : []
  }
}

export const freshFolder = ({ settings }: Context) => join(settings.stateDir, 'fresh')

/** Settles which take each job of one command gets, and remembers the takes that it chooses. */
export class Takes {
  /** Those that this command's --fresh has picked, which it goes on with if it is repeated before it has finished. */
  private fresh: Promise<Record<string, number>> | undefined
  private readonly freshPath: string
  /** Most inputs of a large batch have no choice, and one listing is quicker than a look for each. */
  private choices: Promise<Set<string>> | undefined

  constructor(
    private readonly context: Context,
    private readonly folders: MadeFolders,
    request: MakeRequest,
  ) {
    const { dryRun, force, gallery, preview, timeLimit, sheet, ...work } = request
    const command = fingerprint({ cwd: context.settings.cwd, work, sheet: sheet?.path })
    this.freshPath = join(freshFolder(context), `${command}.json`)
  }

  async takeFor(job: Job, values: Values): Promise<number> {
    if (job.take !== undefined) return job.take
    if (job.options.fresh) return this.freshTake(job, values)
    return (await this.ownTake(job, values)) ?? (await this.chosen(job, values)) ?? 1
  }

  /** The state folder knows the last choice. A folder that came from elsewhere has only its records. */
  async chosen(job: Job, values: Values): Promise<number | undefined> {
    const path = this.choicePath(job, values)
    const choices = await (this.choices ??= listFolder(dirname(path)).then((names) => new Set(names)))
    const stored = choices.has(basename(path))
      ? await readRecordOrWarn(path, CHOICE_FORMAT, this.context.warn)
      : undefined
    if (stored) return stored.take
    const records = await this.recordsOfContent(job, values)
    return records.find(({ model, isTry }) => model === modelOf(job) && !isTry)?.take ?? undefined
  }

  async choose(job: Job, values: Values, take: number): Promise<void> {
    await writeRecord(this.choicePath(job, values), CHOICE_FORMAT, { take })
    const model = modelOf(job)
    const path = join(chosenFolder(this.context), modelChoiceName(inputIdOf(job, values)))
    if (model) await writeRecord(path, MODEL_CHOICE_FORMAT, { model })
  }

  /** Stores what --fresh has picked, before anything runs. */
  async open(): Promise<void> {
    if (this.fresh) await writeRecord(this.freshPath, FRESH_FORMAT, { takes: await this.fresh })
  }

  /** From now on, the same command picks new takes. */
  async close(): Promise<void> {
    if (this.fresh) await rm(this.freshPath, { force: true })
  }

  private choicePath(job: Job, values: Values): string {
    return join(chosenFolder(this.context), `${choiceKeyOf(job, values)}.json`)
  }

  private async recordsOfContent(job: Job, values: Values) {
    const folder = await this.folders.at(dirname(job.targets[0].path))
    return folder.withContent(inputIdOf(job, values))
  }

  private async ownTake(job: Job, values: Values): Promise<number | undefined> {
    const [{ path }] = job.targets
    const record = (await this.folders.at(dirname(path))).ofOutput(path)
    const input = {
      input: storedInput(dirname(path), job.input, job.inputKind),
      inputId: inputIdOf(job, values),
    }
    const isOwn = record && isSameInput(record, input) && (record.model ?? modelOf(job)) === modelOf(job)
    return isOwn ? (record.take ?? undefined) : undefined
  }

  private async standingOfTake(job: Job, values: Values, take: number) {
    const steps = await keySteps(this.context, job.pipeline, values, take)
    const first = [...steps.values()].find(({ stage }) => !stage.node.isDeterministic)
    const queryOf = await queriesFor(this.context, this.folders, { ...job, take }, values)
    return first ? findStep(this.context, await queryOf(first)) : { state: 'new', entry: undefined }
  }

  private async readFresh(): Promise<Record<string, number>> {
    const stored = await readRecordOrWarn(this.freshPath, FRESH_FORMAT, this.context.warn)
    if (stored)
      this.context.log('This --fresh did not finish last time, so it goes on with the same takes.\n')
    return stored?.takes ?? {}
  }

  private async freshTake(job: Job, values: Values): Promise<number> {
    const picked = await (this.fresh ??= this.readFresh())
    const key = choiceKeyOf(job, values)
    const earlier = picked[key]
    // The same seed would break in the same way.
    if (earlier && !(await this.standingOfTake(job, values, earlier)).entry?.isBroken) return earlier

    const records = await this.recordsOfContent(job, values)
    const used = records.map(({ model, take }) => (model === modelOf(job) ? (take ?? 0) : 0))
    let take =
      Math.max(0, ...used, (await this.chosen(job, values)) ?? 0, (await this.ownTake(job, values)) ?? 0) + 1
    for (; ; take++) {
      const { state, entry } = await this.standingOfTake(job, values, take)
      if (['new', 'unsent', 'failed'].includes(state) && !entry?.isBroken) return (picked[key] = take)
    }
  }
}
