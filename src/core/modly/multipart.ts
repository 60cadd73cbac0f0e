import { randomUUID } from 'node:crypto'

export interface FilePart {
  field: string
  fileName: string
  mimeType: string
  bytes: Buffer
}

/** A form of text fields and one file. Node's own FormData would load all of `fetch` to do the same. */
export function multipartForm(fields: Record<string, string>, file: FilePart) {
  const boundary = `modly-${randomUUID()}`
  const head = (name: string) => `--${boundary}\r\nContent-Disposition: form-data; name="${name}"`
  const texts = Object.entries(fields).map(([name, value]) => `${head(name)}\r\n\r\n${value}\r\n`)
  const fileName = file.fileName.replace(/["\\\p{Cc}]/gu, '_')
  const fileHead = `${head(file.field)}; filename="${fileName}"\r\nContent-Type: ${file.mimeType}\r\n\r\n`
  return {
    headers: { 'content-type': `multipart/form-data; boundary=${boundary}` },
    body: Buffer.concat([
      Buffer.from(texts.join('') + fileHead),
      file.bytes,
      Buffer.from(`\r\n--${boundary}--\r\n`),
    ]),
  }
}
