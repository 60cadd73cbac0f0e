// `npm run bench [suite…]` runs the suites in bench/suites, and exits 1 if a figure misses its target.
//
// A suite's default export is an async generator of rows: `{figure, value, unit, baseline?, atMost?}`. With a
// `baseline`, in the same unit, `atMost` bounds the ratio of the two. Without one it bounds the value.
// Sandboxes and fakes from test/support are cleaned up when the suite ends.
import { readdir } from 'node:fs/promises'
import { availableParallelism, cpus } from 'node:os'

import { table } from '../dist/cli/layout.js'
import { runCleanups } from '../test/support/cleanup.js'

const suitesFolder = new URL('suites/', import.meta.url)

function judge({ figure, value, unit, baseline, atMost }) {
  const amount = (number) => `${number >= 100 ? Math.round(number) : Number(number.toPrecision(3))} ${unit}`
  const hasBaseline = baseline !== undefined
  const isMet = atMost === undefined ? undefined : (hasBaseline ? value / baseline : value) <= atMost
  const ratio = hasBaseline ? [amount(baseline), (value / baseline).toFixed(2)] : [undefined, undefined]
  const target = atMost === undefined ? undefined : `<= ${hasBaseline ? atMost : amount(atMost)}`
  return { isMet, cells: [figure, amount(value), ...ratio, target, isMet] }
}

async function runSuite(name) {
  const { default: suite } = await import(new URL(`${name}.js`, suitesFolder))
  const rows = []
  try {
    for await (const row of suite()) rows.push(judge(row))
  } finally {
    await runCleanups()
  }
  const header = [name, 'measured', 'baseline', 'ratio', 'target', 'met']
  console.log(
    `\n${table(
      header,
      rows.map(({ cells }) => cells),
    )}`,
  )
  if (rows.some(({ isMet }) => isMet === false)) process.exitCode = 1
}

const suites = (await readdir(suitesFolder))
  .filter((file) => file.endsWith('.js'))
  .map((file) => file.slice(0, -3))
const wanted = process.argv.slice(2)
const unknown = wanted.find((name) => !suites.includes(name))
if (unknown) {
  console.error(`There is no suite "${unknown}". The suites are ${suites.join(', ')}.`)
  process.exit(2)
}

console.log(
  `Node ${process.version} on ${process.platform}, ${availableParallelism()} cores of ${cpus()[0]?.model}`,
)
for (const name of wanted.length > 0 ? wanted : suites) await runSuite(name)
