import { readFile, stat } from 'node:fs/promises'
import { join, win32 } from 'node:path'

import { ignoring } from '../base/debug.js'
import { toModlyError } from '../base/errors.js'
import { LIMITS } from '../base/limits.js'
import { isFile, staysInside } from '../base/system/files.js'
import { decodeText } from '../base/text/decode.js'
import type { Extension } from './extension.js'
import { findImports, type PythonSource, readPython } from './python-source.js'

const MOST_SETUP_MODULES = 20

/** Reads text files of one folder, never through a link that leaves it, and notes those it had to pass over. */
export class FolderReader {
  readonly unread: Extension['unread'] = []

  constructor(private readonly root: string) {}

  async stateOf(name: string): Promise<Extension['entry']['state']> {
    const path = join(this.root, name)
    if (!(await staysInside(this.root, path).catch(ignoring('resolving a path in the extension', true))))
      return 'outside'
    // Modly joins the name to the folder as this does, so even "/processor.js" can be present.
    if (await isFile(path).catch(ignoring('looking for a file of the extension', false))) return 'present'
    return win32.isAbsolute(name) ? 'outside' : 'missing'
  }

  async text(file: string): Promise<string | undefined> {
    const path = join(this.root, file)
    const state = await this.stateOf(file)
    if (state === 'missing') return undefined
    let reason = 'it lies outside the folder'
    try {
      if (state === 'present' && (await stat(path)).size <= LIMITS.jsonBytes)
        return decodeText(await readFile(path))
      if (state === 'present') reason = 'it is too large'
    } catch (error) {
      reason = `it could not be read (${toModlyError(error).message})`
    }
    this.unread.push({ file, reason })
    return undefined
  }

  /** Many a setup.py is a stub, so the modules of its own that it imports are read with it. */
  async setupSources(): Promise<Map<string, PythonSource>> {
    const sources = new Map<string, PythonSource>()
    const wanted = new Set(['setup.py'])
    for (const file of wanted) {
      const text = sources.size < MOST_SETUP_MODULES ? await this.text(file) : undefined
      if (text === undefined) continue
      const source = readPython(text)
      sources.set(file, source)
      const folder = file.replace(/[^/]*$/, '')
      for (const { module } of findImports(source)) {
        const path = module.replace(/^\./, folder).replaceAll('.', '/')
        if (!module.startsWith('..')) wanted.add(`${path}.py`).add(`${path}/__init__.py`)
      }
    }
    return sources
  }
}
