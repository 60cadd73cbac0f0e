import { execFileSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { chmod, copyFile, mkdir, symlink } from 'node:fs/promises'
import { delimiter, dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'

import { expect } from 'chai'

import { installExtension } from '../../dist/core/extensions/install.js'
import { venvPython } from '../../dist/core/modly/app.js'
import { contextOf } from '../support/context.js'
import { startFakeModly } from '../support/fake-modly.js'
import { PYTHON } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'

const isWindows = process.platform === 'win32'

export const ALLOW = '--allow-third-party'

let pythonPath
export const python = () =>
  (pythonPath ??= execFileSync(PYTHON, ['-c', 'import sys; print(sys.executable)'], {
    encoding: 'utf8',
  }).trim())

/** A setup.py that notes what it was given, runs `middle`, and then makes a venv that names its own version and path. */
export const setupScript = (middle = '') => `
import json, os, shutil, sys
payload = json.loads(sys.argv[1])
json.dump({"argv": sys.argv, "payload": payload, "env": dict(os.environ), "cwd": os.getcwd(), "files": os.listdir()}, open("seen.json", "w"))
print("making the venv")
${middle}
venv = os.path.join(payload["ext_dir"], "venv")
python = venv + ("/Scripts/python.exe" if os.name == "nt" else "/bin/python")
os.makedirs(os.path.dirname(python), exist_ok=True)
if os.name == "nt":
    shutil.copy(sys.executable, python)
    open(venv + "/pyvenv.cfg", "w").write("home = " + sys.base_prefix)
elif not os.path.lexists(python): os.symlink(sys.executable, python)
open(venv + "/made-for", "w").write(json.load(open("manifest.json"))["version"] + " " + venv)
`

/** Makes a setup wait until the file `go` is in the sandbox's root. */
export const WAIT_FOR_GO = `
import time
while not os.path.exists(os.environ["MODLY_TEST_SANDBOX"] + "/go"): time.sleep(0.02)`

export const manifest = (fields = {}) =>
  JSON.stringify({
    id: 'demo',
    name: 'Demo',
    version: '1.0.0',
    generator_class: 'Demo',
    nodes: [{ id: 'make' }],
    ...fields,
  })

/** The files of a model extension. A file given as null is left out. */
export const extension = (version = '1.0.0', files = {}) => ({
  'manifest.json': manifest({ version }),
  'generator.py': 'class Demo: pass\n',
  'setup.py': setupScript(),
  ...files,
})

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'))
export const failureOf = (promise) =>
  promise.then(
    () => expect.fail('It succeeded.'),
    (error) => error,
  )
export const codes = (list) => list.map(({ code }) => code)

/** Every path below a folder, without following links. */
export function tree(folder, below = '') {
  if (!existsSync(folder)) return []
  return readdirSync(join(folder, below), { withFileTypes: true }).flatMap((entry) => {
    const path = `${below}${entry.name}`
    return entry.isDirectory() ? [path, ...tree(folder, `${path}/`)] : [path]
  })
}

/** A user with an installed Modly, no GPU, and a git whose github.com is a local folder. */
export async function createUser({ isModlyUp = true } = {}) {
  const user = await createSandbox()
  const extensionsDir = join(user.userDataDir, 'extensions')
  const appVenv = join(user.userDataDir, isWindows ? 'dependencies' : '', 'venv')
  const appPython = venvPython(appVenv, process.platform)
  await mkdir(dirname(appPython), { recursive: true })
  if (isWindows) {
    // A link needs special rights there. The copy finds its libraries through PATH and this file.
    await copyFile(python(), appPython)
    await user.write(join(appVenv, 'pyvenv.cfg'), `home = ${dirname(python())}`)
  } else await symlink(python(), appPython)
  const modly = isModlyUp ? await startFakeModly({ extensionsDir }) : undefined
  const hub = join(user.root, 'hub')
  await user.write(
    join(user.home, '.gitconfig'),
    `[url "${pathToFileURL(hub)}/"]\n insteadOf = https://github.com/\n[user]\n name = Test\n email = test@example.invalid\n`,
  )
  delete user.env.Path // As Windows spells it.
  Object.assign(user.env, modly?.env, {
    PATH: `${join(user.root, 'bin')}${delimiter}${process.env.PATH}`,
    GIT_CONFIG_NOSYSTEM: '1',
    GIT_ALLOW_PROTOCOL: 'file',
  })

  async function folder(name, files) {
    for (const [file, content] of Object.entries(files))
      if (content !== null) await user.write(join(name, file), content)
    return name.startsWith(user.root) ? name : join(user.cwd, name)
  }

  /** Puts a program first on PATH, given as Python code. */
  async function program(name, code) {
    const path = join(user.root, 'bin', name)
    await user.write(`${path}.py`, `import os, sys\n${code}\n`)
    if (isWindows) await user.write(`${path}.cmd`, `@"${python()}" -IS "${path}.py" %*\r\n`)
    else await chmod(await user.write(path, `#!/bin/sh\nexec "${python()}" -IS "$0.py" "$@"\n`), 0o755)
  }
  await program('nvidia-smi', 'sys.exit(9)')

  const git = (repo, ...args) =>
    execFileSync('git', args, { cwd: join(hub, repo), env: user.env, encoding: 'utf8' }).trim()

  /** Commits files to github.com/<repo>, and gives the commit. */
  async function publish(files, repo = 'acme/demo') {
    await folder(join(hub, repo), files)
    if (!existsSync(join(hub, repo, '.git'))) git(repo, '-c', 'init.defaultBranch=main', 'init', '--quiet')
    git(repo, 'add', '--all')
    git(repo, 'commit', '--quiet', '--message=Change')
    return git(repo, 'rev-parse', 'HEAD')
  }

  const context = contextOf(user)
  let sources = 0
  /** Installs files from a new folder, in this process: for what a test starts from, and not for what it shows. */
  async function install(files, source = `source${sources++}`) {
    return installExtension(context, { source: await folder(source, files), allowThirdParty: true })
  }

  const live = join(extensionsDir, 'demo')
  return {
    ...user,
    ...{ modly, extensionsDir, appPython, hub, live, folder, program, git, publish, context, install },
    go: () => writeFileSync(join(user.root, 'go'), ''),
    /** The installed version, if its venv was made for that version and that place. */
    workingVersion() {
      const { version } = readJson(live, 'manifest.json')
      const madeFor = readFileSync(join(live, 'venv', 'made-for'), 'utf8')
      return madeFor === `${version} ${join(live, 'venv')}`
        ? version
        : `${version} with the venv of ${madeFor}`
    },
    /** The version that Modly has loaded. */
    async loadedVersion() {
      const models = await (await fetch(`${modly.url}/model/all`)).json()
      return models.find(({ id }) => id === 'demo/make')?.version
    },
    /** What is kept beside the extension, with the backups' times left out. */
    stored: () =>
      tree(extensionsDir)
        .filter((path) => /^\.[^/]*(\/[^/]*){0,2}$/.test(path))
        .map((path) => path.replace(/\d+$/, 'N')),
  }
}

export const ONE_BACKUP = [
  '.modly-cli',
  '.modly-cli/demo',
  '.modly-cli/demo/backup-N',
  '.modly-cli/demo/layout.json',
]
