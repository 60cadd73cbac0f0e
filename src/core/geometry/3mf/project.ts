import { text } from 'node:stream/consumers'

import { memoize } from '../memoize.js'
import type { Source } from '../reading/source.js'
import type { Archive } from './archive.js'
import { readXml } from './model.js'

/* What a slicer's project says beside the model: which shapes are printed, and in which filaments. */

const VOLUME_FILES = ['Metadata/Slic3r_PE_model.config', 'Metadata/model_settings.config']
const SETTINGS_FILES = ['Metadata/Slic3r_PE.config', 'Metadata/project_settings.config']

export type Role = 'printed' | 'subtracted' | 'ignored'

/** A shape within an object. Prusa names a run of its triangles, and Bambu and Orca one of its components. */
export interface Volume {
  role: Role
  filament: number
  triangles?: { first: number; last: number }
  componentId?: string
}

export interface ProjectObject {
  /** 0 if it names none. */
  filament: number
  volumes: Volume[]
}

export interface Project {
  objectWith: (id: string) => ProjectObject
  /** In slot order, as far as the project says. */
  filamentColors: string[]
  /** Whether its shapes are printed from more than one slot. */
  hasSeveralFilaments: boolean
}

function roleOf(type = 'ModelPart'): Role {
  if (type === 'ModelPart' || type === 'normal_part') return 'printed'
  return type === 'NegativeVolume' || type === 'negative_part' ? 'subtracted' : 'ignored'
}

/** Prusa shows an extruder's colour in place of its filament's, where it has one. */
async function readFilamentColors(archive: Archive): Promise<string[]> {
  const file = SETTINGS_FILES.find((name) => archive.has(name))
  const settings = file ? await text(archive.text(file)) : ''
  const [ini, json] = [
    (key: string) => new RegExp(`^; ${key} = (.*)`, 'm').exec(settings)?.[1]?.split(';'),
    (key: string) => new RegExp(`"${key}"\\s*:\\s*\\[([^\\]]*)`).exec(settings)?.[1]?.split(','),
  ]
  const hexOf = (word = '') => /#[\da-f]{6}/i.exec(word)?.[0]
  const extruders = ini('extruder_colour')
  return (ini('filament_colour') ?? json('filament_colour') ?? extruders ?? []).map(
    (word, slot) => hexOf(extruders?.[slot]) ?? hexOf(word) ?? '',
  )
}

export async function readProject(source: Source, archive: Archive): Promise<Project> {
  const objectWith = memoize<string, ProjectObject>(() => ({ filament: 0, volumes: [] }))
  const objects: ProjectObject[] = []
  let volume: Volume | undefined
  for (const file of VOLUME_FILES.filter((name) => archive.has(name))) {
    await readXml(source, archive, file, (element, { id = '', firstid, lastid, subtype, key, value }) => {
      const object = objects.at(-1)
      if (element === 'object') {
        objects.push(objectWith(id))
        volume = undefined
      } else if (element === 'volume') {
        volume = { role: 'printed', filament: 0, triangles: { first: Number(firstid), last: Number(lastid) } }
        object?.volumes.push(volume)
      } else if (element === 'part')
        object?.volumes.push((volume = { role: roleOf(subtype), filament: 0, componentId: id }))
      else if (key === 'extruder' && object) (volume ?? object).filament = Number(value) >>> 0
      else if (key === 'volume_type' && volume) volume.role = roleOf(value)
      else if (key === 'modifier' && value === '1' && volume?.role === 'printed') volume.role = 'ignored'
      return undefined
    })
  }
  const filaments = objects.flatMap(({ filament, volumes }) =>
    volumes.length > 0
      ? volumes.filter(({ role }) => role === 'printed').map((own) => own.filament || filament)
      : [filament],
  )
  const hasSeveralFilaments = new Set(filaments.map((filament) => filament || 1)).size > 1
  return { objectWith, filamentColors: await readFilamentColors(archive), hasSeveralFilaments }
}
