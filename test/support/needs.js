// What a test may need that not every system has. A skipped test gives the reason in its title.
import { spawnSync } from 'node:child_process'
import { existsSync, mkdtempSync, readlinkSync, rmdirSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const isPosix = () => process.platform !== 'win32'

function makesLinks() {
  const folder = mkdtempSync(join(tmpdir(), 'modly-link-'))
  try {
    symlinkSync('target', join(folder, 'link'))
    return readlinkSync(join(folder, 'link')) === 'target'
  } catch {
    return false
  } finally {
    rmSync(join(folder, 'link'), { force: true })
    rmdirSync(folder)
  }
}

const runs = (program, ...args) => spawnSync(program, args).status === 0

const NEEDS = {
  signals: [isPosix, 'Windows can kill a process, but cannot send it a signal'],
  sh: [isPosix, 'it runs a POSIX shell or its tools'],
  modes: [isPosix, 'Windows has no POSIX file modes'],
  'posix files': [isPosix, 'it needs a FIFO, a device, a sparse file or a name that Windows forbids'],
  terminal: [isPosix, "Python's pty module has no Windows build"],
  linux: [() => process.platform === 'linux', 'it is about Linux alone'],
  'not linux': [() => process.platform !== 'linux', 'Linux always tells whose a pid is'],
  ps: [() => existsSync('/bin/ps'), 'there is no /bin/ps'],
  links: [() => isPosix() || makesLinks(), 'no symbolic link can be made here'],
  git: [() => isPosix() || runs('git', '--version'), 'there is no git for Windows here'],
  npm: [
    () => isPosix() || spawnSync('where', ['npm.cmd']).stdout?.includes('npm.cmd') === true,
    'there is no npm for Windows here',
  ],
  bash: [() => isPosix() && runs('bash', '-c', ':'), 'there is no bash'],
  zsh: [() => isPosix() && runs('zsh', '-c', ':'), 'there is no zsh'],
  assimp: [() => runs('assimp', 'version'), 'there is no assimp'],
  live: [() => Boolean(process.env.MODLY_LIVE_URL), 'it needs a real Modly, under test:live'],
  exhaustive: [() => Boolean(process.env.MODLY_TEST_EXHAUSTIVE), 'MODLY_TEST_EXHAUSTIVE is not set'],
  data: [() => Boolean(process.env.MODLY_TEST_DATA), 'MODLY_TEST_DATA is not set'],
  mount: [() => Boolean(process.env.MODLY_TEST_MOUNT), 'it mounts a disk, given MODLY_TEST_MOUNT=1'],
}
const known = {}

export const has = (need) => (known[need] ??= NEEDS[need][0]())

function gate(define, needs) {
  const missing = needs.find((need) => !has(need))
  return missing ? (title, body) => define.skip(`${title} (skipped: ${NEEDS[missing][1]})`, body) : define
}

/** `it`, for a test that is skipped where one of these is missing: `itWith('git')('clones', …)`. */
export const itWith = (...needs) => gate(it, needs)
export const describeWith = (...needs) => gate(describe, needs)
