import { execFile } from 'node:child_process'
import { chmod } from 'node:fs/promises'
import { join } from 'node:path'
import { promisify } from 'node:util'

import { expect } from 'chai'

import { meshProcess, model, NODE, writeExtension } from '../ext-dev/extensions.js'
import { startFakeModly } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { examplePlugin, recordLinks } from '../support/plugins.js'
import { picture } from '../support/probe.js'
import { cliPath, createSandbox } from '../support/sandbox.js'

/** Sets completion up in a cache whose path has a space, with the example plugin linked before or afterwards. */
async function setUp(shell, { linksAfterwards, box: given, driver = shell }) {
  const box = given ?? (await createSandbox())
  await chmod(
    await box.write('../bin/modly', `#!/bin/sh\nexec "${process.execPath}" "${cliPath}" "$@"\n`),
    0o755,
  )
  box.env.PATH = `${join(box.root, 'bin')}:${box.env.PATH}`
  box.env.MODLY_CACHE_DIR = join(box.home, 'my cache')
  if (!linksAfterwards) await recordLinks(box, { 'modly-plugin-vram': examplePlugin })
  const rc = await box.write('rc', (await box.run(['autocomplete', 'script', shell])).stdout)
  if (linksAfterwards) await box.data(['plugins', 'link', examplePlugin, '--no-install'])
  await box.write('picture.png', '')
  return async (script, lines) => {
    const { stdout } = await promisify(execFile)(driver, ['-c', script, shell, rc, ...lines], {
      cwd: box.cwd,
      env: box.env,
    })
    return stdout
      .split('\n')
      .slice(0, lines.length)
      .map((line) => line.trim())
  }
}

/** Calls the completion function as bash does. */
const BASH = `source "$1"; shift
for line; do
  read -ra COMP_WORDS <<< "$line"
  [[ $line == *' ' ]] && COMP_WORDS+=('')
  COMP_CWORD=$((\${#COMP_WORDS[@]} - 1))
  _modly_autocomplete
  echo "\${COMPREPLY[*]}"
done`

/** Types each line and a tab into an interactive zsh, and prints what the line has become. */
const ZSH = String.raw`zmodload zsh/zpty; zpty shell zsh -f -i
zpty -w shell "compinit() { unfunction compinit; autoload -Uz compinit; compinit -u -D }; alias autoload=:; source ${'$'}{(q)1}"
zpty -w shell 'show() { print -r -- "<<$BUFFER>>END"; BUFFER= }; zle -N show; bindkey "^T" show; print REA""DY'
zpty -r shell seen '*READY*'; shift
for line; do
  zpty -wn shell "$line"$'\t\C-T'
  zpty -r shell seen '*>>END*'
  print -r -- "${'$'}{${'$'}{seen##*<<}%%>>*}"
done`

/** The same with an interactive bash, whose readline decides what a word is. */
const INTERACTIVE_BASH = String.raw`zmodload zsh/zpty; zpty shell bash --norc -i
zpty -w shell "source ${'$'}{(q)1}"
zpty -w shell 'show() { echo "<<$READLINE_LINE>>E""ND"; READLINE_LINE=; }; bind -x '\''"\C-t": show'\''; echo REA""DY'
${ZSH.slice(ZSH.indexOf("zpty -r shell seen '*READY*'"))}`

describe('completion of values that change', () => {
  const PARAMS = [
    { id: 'steps', type: 'int', default: 5 },
    { id: 'quality', type: 'select', default: 'low', options: [{ value: 'low' }, { value: 'high' }] },
  ]

  for (const [shell, script] of Object.entries({ bash: INTERACTIVE_BASH, zsh: ZSH })) {
    itWith('zsh', 'bash')(
      `offers models, params, workflows, runs and extensions in ${shell}, with Modly down`,
      async () => {
        const box = await createSandbox()
        const install = (id, files) => writeExtension(join(box.userDataDir, 'extensions', id), files)
        await install('cube', model({ nodes: [{ ...NODE, params_schema: PARAMS }] }))
        await install('smooth', meshProcess({ id: 'smooth', nodes: [{ id: 'run', input: 'mesh' }] }))
        for (const name of ['Old chair', 'Run $(touch ran)'])
          await box.write(
            join(box.userDataDir, 'workflows', `${name[0]}.json`),
            JSON.stringify({ id: name[0], name, nodes: [], edges: [] }),
          )
        await box.write('a.png', picture(1))
        const { run } = await box.data([
          'workflow-run',
          'from-image',
          '--image',
          'a.png',
          '--model',
          'builtin/inflate',
        ])

        const complete = await setUp(shell, { linksAfterwards: false, box, driver: 'zsh' })
        const expected = {
          'modly make a.png --model cu': 'be/generate',
          'modly make a.png --model=builtin/inf': 'late',
          'modly make a.png --model pic': '',
          'modly make a.png --then smo': 'oth/run',
          'modly model switch smo': '',
          'modly make a.png --model cube --param st': 'eps=',
          'modly make a.png --param quality=h': 'igh',
          'modly make a.png --param cube:qu': 'ality=',
          'modly make a.png --model builtin/inflate --param ste': '',
          'modly make a.png --param mask=pic': 'ture.png',
          'modly make --workflow Ol': 'd\\ chair',
          'modly make --workflow "Old c': 'hair"',
          'modly make --workflow pic': 'ture.png',
          'modly workflow show R': 'un\\ \\$\\(touch\\ ran\\)',
          'modly workflow-run wait ': run.runId,
          'modly process-run wait ': '',
          'modly ext remove cu': 'be',
        }
        const whole = Object.entries(expected).map((parts) => parts.join('').trim())
        expect(await complete(script, Object.keys(expected))).to.eql(whole)
      },
    )
  }

  it('asks a Modly that is up, and is silent about one that is down', async () => {
    const box = await createSandbox()
    const ask = (env) => box.run(['__complete', 'models', 'make', '--model', 'pr'], { env })
    expect(await ask()).to.include({ code: 0, stdout: '', stderr: '' })
    const { MODLY_API_URL } = (await startFakeModly()).env
    expect((await ask({ MODLY_API_URL })).stdout).to.match(/^probe\/\w+\t/)
  })
})

describe('completion', () => {
  itWith('bash')('completes commands, flags after arguments, values and plugins in bash', async () => {
    const complete = await setUp('bash', { linksAfterwards: true })
    const expected = {
      'modly hea': 'health',
      'modly mcp ': 'install tools uninstall',
      'modly help mc': 'mcp',
      'modly --json mcp install co': 'codex',
      'modly mcp install codex --dr': '--dry-run',
      'modly mcp install codex --scope ': 'project global',
      'modly mcp install codex --scope = g': 'global',
      'modly mcp install --toolsets ': '',
      'modly model fi': 'fits',
      'modly model fits --v': '--vram-gb',
      'modly reci': '',
    }
    expect(await complete(BASH, Object.keys(expected))).to.eql(Object.values(expected))
  })

  itWith('zsh')('completes commands, flags, values, files and plugins in zsh', async () => {
    const complete = await setUp('zsh', { linksAfterwards: false })
    const expected = {
      'modly hea': 'modly health',
      'modly mcp uni': 'modly mcp uninstall',
      'modly mcp install codex --dr': 'modly mcp install codex --dry-run',
      'modly mcp install codex --scope g': 'modly mcp install codex --scope global',
      'modly model fi': 'modly model fits',
      'modly model fits pic': 'modly model fits picture.png',
      'modly capabilities pl': 'modly capabilities plan',
      'modly capabilities plan a --par': 'modly capabilities plan a --params-json',
      'modly make picture.png --form': 'modly make picture.png --format',
      'modly help ext-d': 'modly help ext-dev',
      'modly --json mod': 'modly --json model',
      'modly mcp install cod': 'modly mcp install codex',
      'modly mcp install pic': 'modly mcp install pic',
      'modly mcp install codex --scope=g': 'modly mcp install codex --scope=global',
      'modly reci': 'modly reci',
    }
    expect(await complete(ZSH, Object.keys(expected))).to.eql(Object.values(expected))
  })
})
