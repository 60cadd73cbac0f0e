import { DOWNLOAD_CAUSES } from './downloads.js'
import type { CatalogEntry } from './entry.js'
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
  { title: "An extension's code and libraries", entries: MODULE_CAUSES },
]
