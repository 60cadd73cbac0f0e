import { execFile } from 'node:child_process'
import { promisify, stripVTControlCharacters } from 'node:util'

import { expect } from 'chai'

import { reply, startFakeModly } from '../support/fake-modly.js'
import { describeWith } from '../support/needs.js'
import { cliPath, createSandbox } from '../support/sandbox.js'

const ESCAPE = '\x1b'
const CYAN = `${ESCAPE}[36m`
const ERASED = `${ESCAPE}[1A${ESCAPE}[2K${ESCAPE}[G`
const UNRULY = `A${ESCAPE}]0;title\x07${ESCAPE}[2J\x9b31m\r\b\u202eZ`
const CONTROL_CHARACTERS = /[^\P{Cc}\n]|\u202e/u

describe('what reaches the terminal', () => {
  let modly, user
  beforeEach(async () => {
    modly = await startFakeModly()
    user = await createSandbox({ ...modly.env, NO_COLOR: '', TERM: 'xterm' })
  })

  it('has no control characters from Modly, in a result, an error or progress', async () => {
    const events = [{ status: UNRULY }, { error: UNRULY }].map(
      (event) => `data: ${JSON.stringify(event)}\n\n`,
    )
    modly.override('GET /model/hf-download', () => reply(200, events.join(''), 'text/event-stream'))
    modly.override('GET /model/status', () => ({ id: 'a/b', name: UNRULY }))
    for (const line of ['model current', 'model download probe/generate']) {
      const { stdout, stderr } = await user.run(line.split(' '))
      expect(stdout + stderr)
        .to.match(/A.*Z/)
        .and.not.to.match(CONTROL_CHARACTERS)
    }
  })

  it('keeps such text whole in JSON, as escapes', async () => {
    modly.override('GET /model/status', () => ({ id: 'a/b', name: UNRULY }))
    const { stdout } = await user.run(['model', 'current', '--json'])
    expect(JSON.parse(stdout).data.model.name).to.equal(UNRULY)
    expect(stdout).not.to.match(/[^\P{Cc}\n]/u)
  })

  it('is no failure when the reader has left', async () => {
    const { child, done } = user.start(['model', 'list'])
    child.stdout.destroy()
    expect(await done).to.include({ code: 0, stderr: '' })
  })

  describeWith('terminal')('progress', () => {
    async function downloadOnTerminal(env) {
      const inPty = ['-c', 'import pty, sys; pty.spawn(sys.argv[1:], stdin_read=lambda _: b"")']
      const command = [process.execPath, cliPath, 'model', 'download', 'probe/generate']
      const running = promisify(execFile)('python3', [...inPty, ...command], { env: { ...user.env, ...env } })
      running.child.stdin.end()
      return (await running).stdout
    }

    it('is one coloured bar, redrawn and then cleared', async () => {
      const screen = await downloadOnTerminal()
      expect(screen).to.contain(CYAN)
      expect(stripVTControlCharacters(screen)).to.contain(`${'█'.repeat(10)}${'░'.repeat(10)}  48% `)
      const frames = screen.slice(screen.search(/^.*[█░]/m)).split(ERASED)
      expect(frames.pop())
        .to.match(/^Downloaded example\/probe/)
        .and.not.contain('░')
      expect(
        frames.map((frame) => frame.match(/\n/g).length),
        'each frame is one line',
      ).to.eql(frames.map(() => 1))
    })

    it('is a bar without colour under NO_COLOR', async () => {
      expect(await downloadOnTerminal({ NO_COLOR: '1' }))
        .to.contain('█')
        .and.not.to.contain(CYAN)
    })

    it('is plain lines on a dumb terminal', async () => {
      expect(await downloadOnTerminal({ TERM: 'dumb' }))
        .to.contain('100% done\r\n')
        .and.not.to.contain(ESCAPE)
    })
  })
})
