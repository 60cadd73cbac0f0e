import { createReadStream } from 'node:fs'
import { readdir } from 'node:fs/promises'
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path'
import { text as readText } from 'node:stream/consumers'
import { pathToFileURL } from 'node:url'

import { type Context, uninterruptible } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { checkDestination, writeAtomically } from '../../base/system/atomic-write.js'
import { isFile, listFolder } from '../../base/system/files.js'
import { withLock } from '../../base/system/lock.js'
import { naturalOrder } from '../../base/system/user-paths.js'
import { count, formatBytes } from '../../base/text/format.js'
import { maskText } from '../../base/text/secrets.js'
import { readMadeFolder } from '../../outputs/made-folders.js'
import { inputFileOf } from '../../outputs/record.js'
import { savedResult, warningsOf } from './notes.js'
import type { MakeRequest } from './request.js'
import { isSaved, type MakeReport, type MakeResult } from './result.js'
import { PREVIEW_SUFFIX } from './sources.js'

/** Inputs of one name get folders below the output folder, which are seldom deep. */
const DEEPEST = 4
const MARK = '<meta name="generator" content="modly make">'

/** The page has no script and loads nothing but the user's own files. */
const HEAD = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
${MARK}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src * file:; style-src 'unsafe-inline'">
<style>
:root { color-scheme: light dark; --line: #8884; --bad: #d1242f; --warn: #b26a00 }
body { font: 15px/1.4 system-ui, sans-serif; margin: 1.5rem }
h1 { font-size: 1.3rem; margin: 0 }
main { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr)); margin-top: 1rem }
article { border: 1px solid var(--line); border-radius: 8px; padding: .75rem; overflow-wrap: anywhere; content-visibility: auto; contain-intrinsic-size: auto 19rem }
article.failed { border-color: var(--bad) }
h2 { font-size: 1rem; margin: 0 0 .5rem; unicode-bidi: plaintext }
p { margin: .4rem 0 0 }
.pair { display: grid; gap: .5rem; grid-template-columns: 1fr 1fr }
.pair > * { aspect-ratio: 1; background: #8881; border-radius: 4px; display: grid; place-items: center; overflow: hidden; text-align: center }
.pair img { width: 100%; aspect-ratio: 1; object-fit: contain }
.pair span { padding: 0 .5rem; opacity: .75 }
.error { color: var(--bad) }
.warning { color: var(--warn) }
body:has(#problems:checked) article.fine { display: none }
</style>
`

const escape = (text: string) => text.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`)

/** Relative, so that the folder can be moved or shared. A file on another drive has no such path. */
function linkTo(folder: string, path: string): string {
  const step = relative(folder, path)
  return escape(
    isAbsolute(step) ? pathToFileURL(path).href : step.split(sep).map(encodeURIComponent).join('/'),
  )
}

function tile(folder: string, picture: string | undefined, otherwise: string): string {
  if (picture === undefined) return `<div><span>${escape(otherwise)}</span></div>`
  const link = linkTo(folder, picture)
  return `<a href="${link}"><img src="${link}" alt="${escape(basename(picture))}" loading="lazy" decoding="async"></a>`
}

/** A browser shows these as they are. */
const SHOWN_PICTURE = /\.(png|jpe?g|webp|gif|avif)$/i

const hasFailed = ({ error, failedChecks = [] }: MakeResult) => error !== undefined || failedChecks.length > 0
const rankOf = (result: MakeResult) => (result.error ? 0 : hasFailed(result) ? 1 : 2)
const styleOf = (result: MakeResult) =>
  hasFailed(result) ? 'failed' : result.warnings?.length || !isSaved(result) ? 'doubtful' : 'fine'

function card(folder: string, result: MakeResult): string {
  const {
    input,
    kind,
    outs,
    preview,
    triangles,
    bytes,
    size,
    model,
    take,
    seed,
    failedChecks,
    warnings = [],
    error,
  } = result
  const name = isAbsolute(input) ? basename(input) : input
  const picture = isAbsolute(input) && SHOWN_PICTURE.test(input) ? input : undefined
  const line = (facts: unknown[]) => `<p>${escape(facts.filter(Boolean).join(', '))}</p>`
  const links = outs.map((out) => `<a href="${linkTo(folder, out)}">${escape(basename(out))}</a>`)
  const note = (style: string, text: string) => `<p class="${style}">${escape(maskText(text))}</p>`
  const facts = [
    triangles !== undefined && count(triangles, 'triangle'),
    size?.map((length) => Number(length.toPrecision(3))).join(' × '),
    bytes !== undefined && formatBytes(bytes),
  ]
  const verdict =
    result.fit &&
    failedChecks &&
    (failedChecks.length > 0 ? `failed ${failedChecks.join(', ')}` : 'passed its checks')
  return [
    `<article class="${styleOf(result)}">`,
    `<h2>${escape(name)}</h2>`,
    `<div class="pair">${tile(folder, picture, name)}${tile(folder, preview, isSaved(result) ? kind : error ? 'failed' : 'not made yet')}</div>`,
    ...(isSaved(result) ? [`<p>${links.join(' · ')}</p>`, line(facts)] : []),
    line([model, take !== null && `take ${take}`, seed !== null && `seed ${seed}`, verdict]),
    ...warnings.map(({ message }) => note('warning', message)),
    ...(error ? [note('error', error.message), note('hint', error.hint)] : []),
    '</article>\n',
  ].join('')
}

function* page(folder: string, results: MakeResult[]): Iterable<string> {
  const title = escape(basename(folder))
  const [made, failed] = [results.filter(isSaved), results.filter(({ error }) => error)]
  yield `${HEAD}<title>${title}</title>\n<h1>${title}</h1>\n`
  yield `<p>${made.length} of ${results.length} made, ${failed.length} failed. <label><input type="checkbox" id="problems"> Show only problems</label></p>\n<main>\n`
  const ordered = results.toSorted((a, b) => rankOf(a) - rankOf(b) || naturalOrder(a.out, b.out))
  for (const result of ordered) yield card(folder, result)
  yield '</main>\n</html>\n'
}

/** The files that are recorded in a folder and are still there, with those in the folders that their names have. */
async function recordedResults(context: Context, path: string, depth = 0): Promise<MakeResult[]> {
  const { results: records } = await readMadeFolder(context, path)
  const names = new Set(await listFolder(path))
  const results = records
    .filter(({ name, files }) => names.has(files[0].name) && (depth === 0 || name.split('/').length > depth))
    .map((record): MakeResult => {
      const { input, output, model, take, seed } = record
      const preview = output.replace(/(\.[^.]*)?$/, PREVIEW_SUFFIX)
      const blank = { kind: 'mesh', status: 'done' as const, out: '', outs: [], runIds: [], reused: false }
      return {
        ...{ ...blank, model, take, seed, input: inputFileOf(path, record) ?? input },
        ...savedResult([{ path: join(path, output), record }]),
        preview: names.has(preview) ? join(path, preview) : undefined,
        warnings: warningsOf(record),
      }
    })
  const entries =
    depth < DEEPEST ? await readdir(path, { withFileTypes: true }).catch(ignoring('listing', [])) : []
  for (const entry of entries) {
    if (entry.isDirectory() && !/^(\.|node_modules$)/.test(entry.name))
      results.push(
        ...(await recordedResults(context, join(path, entry.name), depth + 1).catch(ignoring('listing', []))),
      )
  }
  return results
}

async function isGallery(path: string): Promise<boolean> {
  return (await isFile(path)) && (await readText(createReadStream(path, { end: 255 }))).includes(MARK)
}

export interface GalleryPage {
  path: string
  force: boolean
}

/** An index.html that is not an earlier gallery is the user's, and stays unless forced. */
export async function checkGallery(folder: string, { force = false }: MakeRequest): Promise<GalleryPage> {
  const path = join(folder, 'index.html')
  await checkDestination(path, { replace: force || (await isGallery(path)) })
  return { path, force }
}

/** Shows all that the folder's records hold, and what this command could not make. */
export function writeGallery(
  context: Context,
  { path, force }: GalleryPage,
  report: MakeReport,
): Promise<string> {
  // Two commands may end at once, and the later must see the other's files.
  return withLock(join(context.settings.stateDir, 'locks', 'gallery'), async () => {
    const recorded = await recordedResults(uninterruptible(context), dirname(path))
    const results = [...recorded, ...report.results.filter((result) => !isSaved(result))]
    await writeAtomically(path, page(dirname(path), results), { replace: force || (await isGallery(path)) })
    return path
  })
}
