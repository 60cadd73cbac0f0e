import { basename, extname } from 'node:path'

import { invalid, isError, ModlyError } from '../../base/errors.js'
import { count } from '../../base/text/format.js'
import { checkFinishing } from '../../geometry/finishing.js'
import { writableFormatOf } from '../../geometry/formats.js'
import { chainJobs, checkNamedInputs, type Finding } from './chain-jobs.js'
import { addCutouts } from './cutout.js'
import { planFiles } from './file-plans.js'
import { hasTakes, modelOf } from './job.js'
import type { BadCell, MakeJob, MakeRequest, Sheet } from './request.js'
import { readSource } from './sources.js'
import { refuseMixedTakes, TAKE_OPTIONS } from './takes.js'

async function jobsOf(finding: Finding, asked: MakeRequest): Promise<MakeJob[]> {
  const { refineModel, then = [], workflow, input = [], camera, zoom, at } = asked
  const request = {
    ...asked,
    then: [...(refineModel === undefined ? [] : [refineModel]), ...then],
    preview: [asked.preview, asked.gallery, camera, zoom, at].some(Boolean),
  }
  refuseMixedTakes(request)
  if (workflow !== undefined) {
    const { workflowJobs } = await import('./workflow-jobs.js')
    return workflowJobs(finding.context, finding.catalog, { ...request, workflow })
  }
  if (input.length === 0) return chainJobs(finding, request)
  throw new ModlyError('INVALID_USAGE', '--input names a node of a workflow.', {
    hint: 'Add --workflow, or give the file without a flag.',
  })
}

/** The column that is at fault, from the field that an error names. */
function columnOf({ details }: ModlyError): string {
  const field = typeof details?.field === 'string' && !details.missing ? details.field : 'input'
  if (field.startsWith('params.')) return field.replace('params.', 'param:')
  return field === 'modelId' ? 'model' : /^(image|inputs|text|audio|video)$/.test(field) ? 'input' : field
}

/** An empty cell takes the command's flag. */
function requestOfRow(
  { sheet, ...request }: MakeRequest,
  { options, name }: Sheet['rows'][number],
): MakeRequest {
  const namesTake = TAKE_OPTIONS.some((option) => options[option] !== undefined)
  return {
    ...request,
    ...(namesTake && { take: undefined, takes: undefined, fresh: undefined }),
    ...(name && writableFormatOf(name) && { format: writableFormatOf(name) }),
    ...options,
    param: [...(request.param ?? []), ...(options.param ?? [])],
  }
}

function refusalOf({ path }: Sheet, cells: BadCell[]): ModlyError {
  const badCells = cells.toSorted((a, b) => a.row - b.row)
  const listed = badCells.map(({ row, column, message }) => `\n  Row ${row}, ${column}: ${message}`)
  return invalid(`${basename(path)} has ${count(badCells.length, 'bad cell')}:${listed.join('')}`, {
    field: 'sheet',
    reason: 'bad_cells',
    badCells,
    hint: 'Mend them and run the same command again. Nothing was started.',
  })
}

async function sheetJobs(finding: Finding, request: MakeRequest, sheet: Sheet): Promise<MakeJob[]> {
  const badCells = [...sheet.badCells]
  const jobs: MakeJob[] = []
  for (const line of sheet.rows) {
    const { row, name } = line
    const attempt = async <T>(work: () => Promise<T> | T, column?: string) => {
      try {
        return await work()
      } catch (error) {
        if (!isError(error, 'VALIDATION_ERROR', 'INVALID_USAGE', 'NOT_FOUND')) throw error
        const cell = { row, column: column ?? columnOf(error), message: `${error.message} ${error.hint}` }
        if (!badCells.some((other) => other.row === row && other.column === cell.column)) badCells.push(cell)
        return undefined
      }
    }
    const asked = requestOfRow(request, line)
    const stem = name && writableFormatOf(name) ? name.slice(0, -extname(name).length) : name
    const found = await attempt(() => jobsOf(finding, asked))
    if (!found) await attempt(() => checkNamedInputs(finding.context, asked), 'input')
    for (const job of found ?? []) {
      for (const source of job.isNamed ? Object.values(job.sources) : [])
        await attempt(() => readSource(source), 'input')
      const mayHaveRealSize = Object.values(job.sources).some(({ kind }) => kind === 'mesh')
      const [{ format } = {}] = (await attempt(() => planFiles(job))) ?? []
      if (format) await attempt(() => checkFinishing(asked, { format, hasPicture: true, mayHaveRealSize }))
      jobs.push({ ...job, row, name: stem })
    }
  }
  if (badCells.length > 0) throw refusalOf(sheet, badCells)
  return jobs
}

/** The jobs that a request stands for, from its flags, its workflow or its sheet. */
export async function findJobs(tools: Omit<Finding, 'chains'>, request: MakeRequest) {
  const { context, catalog } = tools
  const finding = { ...tools, chains: new Map() }
  const { sheet } = request
  const jobs = await addCutouts(
    context,
    catalog,
    await (sheet ? sheetJobs(finding, request, sheet) : jobsOf(finding, request)),
  )
  for (const job of jobs) {
    const { take = 1, takes = 1 } = job.options
    if (hasTakes(job) || Math.max(take, takes) === 1) continue
    const message = `${modelOf(job) ?? 'Finishing'} always gives the same result, so it has no takes.`
    context.warn({ code: 'NO_TAKES', message })
  }
  return jobs
}
