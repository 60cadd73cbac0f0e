import { CODE_BUG, WRONG_RETURN } from './code.js'
import { DOWNLOAD_CAUSES } from './downloads.js'
import type { CatalogEntry } from './entry.js'
import { GENERATION_CAUSES } from './generation.js'
import { MACHINE_CAUSES } from './machine.js'
import { MODLY_CAUSES } from './modly.js'
import { MODULE_CAUSES } from './modules.js'
import { PIP_CAUSES } from './pip.js'
import { PYTHON_CAUSES } from './python.js'

/** Every cause that we know. Of two equally strong signs on one line, the one that comes first here wins. */
export const CATALOG: { title: string; entries: CatalogEntry[] }[] = [
  { title: 'GPU, memory and disk', entries: MACHINE_CAUSES },
  { title: 'Downloads and weights', entries: DOWNLOAD_CAUSES },
  { title: 'Python', entries: PYTHON_CAUSES },
  { title: 'Installing packages with pip', entries: PIP_CAUSES },
  { title: 'Modly', entries: MODLY_CAUSES },
  { title: 'Inputs, params and results', entries: GENERATION_CAUSES },
  { title: "An extension's libraries and code", entries: [WRONG_RETURN, ...MODULE_CAUSES, CODE_BUG] },
]
