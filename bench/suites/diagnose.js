import { LIMITS } from '../../dist/core/base/limits.js'
import { CATALOG } from '../../dist/core/causes/catalog/index.js'
import { compilePhrases, keywordOf, wordsOf } from '../../dist/core/causes/phrases.js'
import { createSandbox } from '../../test/support/sandbox.js'
import { compare, measureModly } from '../measure.js'

const FAILURE = '\nRuntimeError: HIP out of memory\n'

/** Lines from `line(index)`, and then the failure, in `bytes` characters. */
function fill(line, bytes = LIMITS.logBytes) {
  const lines = []
  for (let size = 0; size < bytes; size += lines.at(-1).length) lines.push(line(lines.length))
  return lines.join('').slice(0, bytes - FAILURE.length) + FAILURE
}

const request = (index) =>
  `INFO:     127.0.0.1:${index} - "GET /workflow-runs/${index * 7919} HTTP/1.1" 200 OK\r\n`
const progress = (index) =>
  `\r\x1b[32m${index % 100}%\x1b[0m|\x1b[1m#####\x1b[0m| ${index}/90000 [00:01<00:02]`
const frames = (index) =>
  `  File "/x/site-packages/m${index}.py", line ${index}, in f\n    g()\nKeyError: ${index}\n`

const signs = CATALOG.flatMap(({ entries }) => entries).flatMap((entry) => entry.signs)
const phrases = signs.flatMap(({ says }) => compilePhrases(says))
const keywords = [...new Set(phrases.map(keywordOf))]
const backwards = phrases.map((phrase) => wordsOf(phrase.join(' ')).reverse().join(' '))

const USUAL = {
  'in UTF-8': fill(request),
  'in UTF-16': Buffer.from(`\ufeff${fill(request, LIMITS.logBytes / 2 - 1)}`, 'utf16le'),
  'of colour codes and carriage returns': fill(progress),
  'of tracebacks': fill(frames),
}

const AWKWARD = {
  "of the catalog's own keywords": fill((index) => `${keywords[(index * 31) % keywords.length]} `),
  'of its phrases backwards': fill((index) => `${backwards[(index * 31) % backwards.length]} `),
  'on one line, of one letter': fill(() => 'a'.repeat(1000)),
  'of one letter a line': fill(() => 'a\n'),
  'of backslashes and quotes': fill(() => 'File "\\\\\\n ", line '),
  'of unfinished colour codes': fill(() => '\x1b[1;1;1;1'),
}

export default async function* diagnoseSuite() {
  const sandbox = await createSandbox()
  const cases = {}
  for (const [name, log] of Object.entries({ short: FAILURE, ...USUAL, ...AWKWARD })) {
    const path = await sandbox.write(`${Object.keys(cases).length}.log`, log)
    cases[name] = async () => {
      const result = await measureModly(sandbox, ['diagnose', '--file', path, '--json'])
      const ids = JSON.parse(result.stdout).data.causes.map(({ id }) => id)
      if (!ids.includes('out-of-memory')) throw new Error(`The failure was missed in the log ${name}`)
      return result
    }
  }

  const { short, ...long } = await compare(cases, { repeats: 3, warmUps: 1 })
  for (const [name, { cpuMs }] of Object.entries(long)) {
    const figure = `CPU time to diagnose 5 MB ${name}, against one line`
    yield { figure, value: cpuMs, baseline: short.cpuMs, unit: 'ms', atMost: name in USUAL ? 5 : 8 }
  }
}
