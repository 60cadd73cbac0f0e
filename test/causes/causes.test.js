import { readFileSync } from 'node:fs'

import { expect } from 'chai'
import fc from 'fast-check'

import { CATALOG } from '../../dist/core/causes/catalog/index.js'
import { findCauses } from '../../dist/core/causes/causes.js'
import { itWith } from '../support/needs.js'
import { testData } from '../support/sandbox.js'
import { CAUSED, DURING, OWN_FILE, traceback } from './logs.js'
import { HARMLESS, SAMPLES } from './samples.js'

const entries = CATALOG.flatMap((group) => group.entries)
const idsOf = (log) => findCauses(log).map(({ id }) => id)

describe('the catalog of causes', () => {
  for (const { id, example } of entries) {
    it(`recognises ${id} in several wordings`, () => {
      expect(SAMPLES[id]).not.to.be.empty
      for (const log of [example, ...SAMPLES[id]]) expect(idsOf(log)[0], log).to.equal(id)
    })
  }

  it('gives no cause for a harmless log', () => {
    for (const log of HARMLESS) expect(idsOf(log), log).to.eql([])
  })

  itWith('data')('puts the labelled cause of each reported failure first', () => {
    const rows = readFileSync(testData('failures.jsonl'), 'utf8').trim().split('\n').map(JSON.parse)
    for (const { log, cause } of rows) expect(idsOf(log)[0], log).to.equal(cause)
  })

  itWith('data')(
    'names no wrong cause for the reports from upstream, and the right one for nearly all',
    () => {
      const rows = readFileSync(testData('failures-upstream.jsonl'), 'utf8')
        .trim()
        .split('\n')
        .map(JSON.parse)
      const named = rows.filter(({ log }) => idsOf(log).length > 0)
      for (const { log, cause, also } of named) expect(idsOf(log)[0], log).to.be.oneOf([cause, ...also])
      expect(named.length / rows.filter(({ cause }) => cause).length).to.be.above(0.9)
    },
  )
})

describe('ranking causes', () => {
  it('puts the innermost error of a chain first, whichever it is', () => {
    const memory = traceback(OWN_FILE, 'RuntimeError: CUDA error: out of memory')
    const module = traceback(OWN_FILE, "ModuleNotFoundError: No module named 'einops'")
    expect(idsOf(memory + DURING + module)).to.eql(['out-of-memory', 'missing-module'])
    expect(idsOf(module + CAUSED + memory)).to.eql(['missing-module', 'out-of-memory'])
  })

  it('keeps a chain together across errors that it does not know', () => {
    const log = [
      traceback(OWN_FILE, "NameError: name 'steps' is not defined"),
      traceback(OWN_FILE, 'ValueError: odd'),
      traceback(OWN_FILE, 'OSError: [Errno 28] No space left on device'),
    ].join(DURING)
    expect(idsOf(log)).to.eql(['extension-code-bug', 'disk-full'])
  })

  it('puts the later of two separate failures first', () => {
    const log = traceback(OWN_FILE, 'OSError: No space left on device') + traceback(OWN_FILE, 'MemoryError')
    expect(idsOf(log)).to.eql(['out-of-memory', 'disk-full'])
  })

  it("puts a cause before Modly's own report of the failure, on either side of it", () => {
    const [cause, symptom] = ['HIP out of memory.\n', 'RuntimeError: [a/b] Subprocess died unexpectedly\n']
    for (const log of [cause + symptom, symptom + cause])
      expect(idsOf(log)).to.eql(['out-of-memory', 'worker-died'])
  })

  it('blames the network when pip could not reach the index, but not when it listed versions', () => {
    const retry =
      "WARNING: Retrying (Retry(total=0)) after connection broken by 'NewConnectionError()': /simple/x/\n"
    const pip = (versions) =>
      `ERROR: Could not find a version that satisfies the requirement x==2 (from versions: ${versions})`
    expect(idsOf(retry + pip('none'))).to.eql(['network', 'no-matching-wheel'])
    expect(idsOf(retry + pip('1.0'))).to.eql(['no-matching-wheel', 'network'])
  })

  it('reads a traceback that is quoted in JSON, and then in another traceback', () => {
    const inner = JSON.stringify({
      traceback: traceback('C:\\Modly\\extensions\\nib\\generator.py', "KeyError: 'x'"),
    })
    const [cause] = findCauses(
      traceback('C:\\api\\process.py', `RuntimeError: Expected 'ready', got: ${inner}`),
    )
    expect(cause.id).to.equal('extension-code-bug')
    expect(cause.fix).to.include('modly ext update nib ')
  })

  it('is not swayed by colour codes, line ends or the harmless lines around a failure', () => {
    const samples = Object.entries(SAMPLES).flatMap(([id, logs]) => logs.map((log) => [id, log]))
    const noise = fc.array(fc.constantFrom('INFO: ready', ' 40%|████      | 4/10\r 50%|█████     | 5/10', ''))
    fc.assert(
      fc.property(
        fc.constantFrom(...samples),
        noise,
        noise,
        fc.constantFrom('\n', '\r\n', '\r'),
        ([id, log], before, after, end) => {
          const coloured = log.split('\n').map((line) => `\x1b[1;31m${line}\x1b[0m`)
          expect(idsOf([...before, ...coloured, ...after].join(end))[0]).to.equal(id)
        },
      ),
      { seed: 7, numRuns: 300 },
    )
  })
})

describe('what a cause says', () => {
  it("fills in the log's names", () => {
    const [module] = findCauses(traceback(OWN_FILE, "ModuleNotFoundError: No module named 'cv2'"))
    expect(module.fix).to.include('--stage-path /data/extensions/shape ').and.include('opencv-python')
    expect(module.evidence).to.equal("ModuleNotFoundError: No module named 'cv2'")
    expect(findCauses(SAMPLES['hf-gated-repo'][0])[0].fix).to.include('https://huggingface.co/acme/shape-xl.')
    expect(findCauses(SAMPLES['port-in-use'][0])[0].fix).to.include(':9001')
    expect(findCauses(SAMPLES['no-matching-wheel'][0])[0].fix).to.include('spconv-cu128')
  })

  it('takes no name from a folder that only ends in "extensions"', () => {
    const file = '/my-extensions/data/extensions/shape/generator.py'
    const [{ fix }] = findCauses(traceback(file, "ModuleNotFoundError: No module named 'cv2'"))
    expect(fix).to.include('--stage-path /my-extensions/data/extensions/shape ')
  })

  it("takes no extension from TRELLIS's build folder", () => {
    const [{ fix }] = findCauses(traceback('/tmp/extensions/kernels/a.py', "No module named 'cv2'"))
    expect(fix).not.to.include('kernels')
  })

  it('puts nothing from the log into a command that a shell would act on', () => {
    const [{ fix }] = findCauses(
      traceback(
        '/x/$(reboot)/extensions/shape/generator.py',
        "ModuleNotFoundError: No module named 'a;reboot'",
      ),
    )
    expect(fix).not.to.include('reboot')
  })

  it('masks tokens in the evidence, and shows the telling part of a long line', () => {
    const line = `${'x '.repeat(5000)}token=hf_abcdefghijklmnopqrstuv No space left on device ${'y '.repeat(5000)}`
    const [{ evidence }] = findCauses(line)
    expect(evidence).to.include('token=*** No space left on device').and.have.lengthOf.at.most(400)
  })

  it('still finds a cause behind a thousand lines that only look like one', () => {
    const log = `ModuleNotFoundError: No module named 'cumesh'\n${"Warning: No module named 'xformers'\n".repeat(1000)}`
    expect(idsOf(log)).to.eql(['missing-native-module'])
  })
})
