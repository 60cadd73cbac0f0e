import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { promisify } from 'node:util'

import { expect } from 'chai'

import { itWith } from '../support/needs.js'
import { examplePlugin, recordLinks } from '../support/plugins.js'
import { createSandbox } from '../support/sandbox.js'

/** Sets completion up in a cache whose path has a space, with the example plugin linked before or afterwards. */
async function setUp(shell, { linksAfterwards }) {
  const box = await createSandbox()
  box.env.MODLY_CACHE_DIR = join(box.home, 'my cache')
  if (!linksAfterwards) await recordLinks(box, { 'modly-plugin-vram': examplePlugin })
  const rc = await box.write('rc', (await box.run(['autocomplete', 'script', shell])).stdout)
  if (linksAfterwards) await box.data(['plugins', 'link', examplePlugin, '--no-install'])
  await box.write('picture.png', '')
  return async (script, lines) => {
    const { stdout } = await promisify(execFile)(shell, ['-c', script, shell, rc, ...lines], {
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
