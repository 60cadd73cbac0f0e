import type { Mesh, Part } from '../mesh.js'
import { badMesh, checkTriangleLimit, indexOutOfRange, noTriangles } from '../problems.js'
import { groupEqualRows } from '../shape/equal-rows.js'
import { toFloats } from '../shape/offset.js'
import { gather } from '../shape/vertices.js'
import { readSignature } from '../signature.js'
import { isText } from '../sniff.js'
import { readMaterials, withMaterial } from './mtl.js'
import { doubleList, floatList, indexList } from './number-list.js'
import { checkObjSize } from './obj-size.js'
import { fanCorner, Polygons } from './polygons.js'
import { Scanner } from './scanner.js'
import type { Source } from './source.js'

/** The faces of one material. Each corner is a position, a UV and a normal, counted from 1; 0 is none. */
const createGroup = () => ({ corners: indexList(), polygons: new Polygons() })
type Group = ReturnType<typeof createGroup>

class ObjParser {
  readonly groups = new Map<string, Group>()
  readonly libraries = new Set<string>()
  readonly positions = doubleList()
  private readonly colors = floatList()
  private readonly uvs = floatList()
  private readonly normals = floatList()
  private readonly scanner: Scanner
  private readonly face: number[] = []
  private materialName = ''
  private triangles = 0

  constructor(private readonly source: Source) {
    this.scanner = new Scanner(source)
  }

  async parse(): Promise<void> {
    const { scanner } = this
    while (scanner.hasMore()) {
      const keyword = scanner.word()
      if (keyword === 'v') this.readVertex()
      else if (keyword === 'f') this.readFace()
      else if (keyword === 'vn') for (let axis = 0; axis < 3; axis++) this.normals.push(scanner.number())
      else if (keyword === 'vt') {
        this.uvs.push(scanner.number())
        this.uvs.push(1 - (scanner.hasMoreOnLine() ? scanner.number() : 0))
      } else if (keyword === 'usemtl') this.materialName = scanner.rest()
      else if (keyword === 'mtllib') this.libraries.add(scanner.rest())
      scanner.skipLine()
      if (scanner.isPauseDue) await scanner.pause()
    }
  }

  toPart({ corners: list, polygons }: Group, positions: Float32Array): Part {
    const corners = list.view()
    const { groupOf: indices, firstOf } = groupEqualRows([{ values: corners, width: 3 }], corners.length / 3)
    const pick = (column: number, values: Float32Array, width: number, noun: string) => {
      const rows = firstOf.map((corner) => corners[corner * 3 + column]!)
      const stray = rows.find((row) => row > values.length / width)
      if (stray) throw indexOutOfRange(this.source.path, stray, values.length / width, noun)
      return gather(
        values,
        width,
        rows.map((row) => Math.max(row - 1, 0)),
      )
    }
    const hasColumn = (column: number) => (corner: number) => corners[corner * 3 + column] !== 0

    const part: Part = { indices, positions: pick(0, positions, 3, 'vertex') }
    polygons.recutConcave(indices, part.positions)
    if (this.uvs.length > 0 && firstOf.some(hasColumn(1))) part.uvs = pick(1, this.uvs.view(), 2, 'UV')
    if (this.normals.length > 0 && firstOf.every(hasColumn(2)))
      part.normals = pick(2, this.normals.view(), 3, 'normal')
    if (this.colors.length > 0) {
      this.padColors(this.positions.length / 3)
      const colors = pick(0, this.colors.view(), 4, 'vertex')
      const isInBytes = colors.some((value) => value >= 2)
      part.colors = isInBytes ? colors.map((value, at) => (at % 4 === 3 ? 1 : value / 255)) : colors
    }
    return part
  }

  private padColors(vertices: number): void {
    while (this.colors.length < vertices * 4) this.colors.push(1)
  }

  private readVertex(): void {
    const { scanner, positions, colors } = this
    for (let axis = 0; axis < 3; axis++) positions.push(scanner.number())
    if (!scanner.hasMoreOnLine()) return
    const weightOrRed = scanner.number()
    if (!scanner.hasMoreOnLine()) return
    this.padColors(positions.length / 3 - 1)
    for (const value of [weightOrRed, scanner.number(), scanner.number(), 1]) colors.push(value)
  }

  /** A negative index counts back from the newest item. */
  private readIndex(available: number, noun: string): number {
    const given = this.scanner.number()
    const index = given < 0 ? available + given + 1 : given
    if (index >= 1 && index === (index | 0)) return index
    if (given === 0 && noun !== 'vertex') return 0
    throw indexOutOfRange(this.source.path, given, available, noun)
  }

  private readFace(): void {
    const { scanner, face } = this
    let size = 0
    for (; scanner.hasMoreOnLine(); size++) {
      face[size * 3] = this.readIndex(this.positions.length / 3, 'vertex')
      const hasUv = scanner.takeSlash() && scanner.touchesNumber()
      face[size * 3 + 1] = hasUv ? this.readIndex(this.uvs.length / 2, 'UV') : 0
      const hasNormal = scanner.takeSlash() && scanner.touchesNumber()
      face[size * 3 + 2] = hasNormal ? this.readIndex(this.normals.length / 3, 'normal') : 0
    }
    if (size < 3) throw scanner.problem('a face has fewer than 3 corners')
    checkTriangleLimit(this.source.path, (this.triangles += size - 2))

    let group = this.groups.get(this.materialName)
    if (!group) this.groups.set(this.materialName, (group = createGroup()))
    group.polygons.add(group.corners.length / 3, size)
    for (let step = 0; step < (size - 2) * 3; step++) {
      for (let column = 0; column < 3; column++) group.corners.push(face[fanCorner(step) * 3 + column]!)
    }
  }
}

export async function readObj(source: Source): Promise<Mesh> {
  if (!isText(source.head)) throw badMesh(source.path, 'not_a_mesh', 'is not an OBJ file: it is not text')
  await checkObjSize(source)
  const parser = new ObjParser(source)
  await parser.parse()
  const { groups, libraries } = parser
  const { positions, offset } = toFloats(parser.positions.view())
  if (groups.size === 0) throw noTriangles(source.path, positions.length / 3)

  const materials = source.shapeOnly
    ? undefined
    : await readMaterials(source, libraries, new Set(groups.keys()))
  return {
    parts: [...groups].map(([name, group]) =>
      withMaterial(parser.toPart(group, positions), materials?.get(name)),
    ),
    offset,
    ...readSignature(source.head),
  }
}
