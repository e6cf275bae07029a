// Builds requests that upload tables.

/** `tables` maps each name to its content. */
export function uploadForm(QUERY, tables, parameters = {}) {
  const form = new FormData();
  const all = { LANG: 'ADQL', FORMAT: 'csv', QUERY, ...parameters };
  for (const [name, value] of Object.entries(all)) form.append(name, value);
  for (const [name, content] of Object.entries(tables)) {
    form.append('UPLOAD', `${name},param:${name}_part`);
    form.append(`${name}_part`, new Blob([content]), 'table');
  }
  return form;
}

export const votableOf = (...ids) => `<VOTABLE><RESOURCE><TABLE><FIELD name="id" datatype="long"/>
<DATA><TABLEDATA>${ids.map((id) => `<TR><TD>${id}</TD></TR>`).join('')}</TABLEDATA></DATA>
</TABLE></RESOURCE></VOTABLE>`;
