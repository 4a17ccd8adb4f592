import duckdb from "@duckdb/node-bindings";
import { defined, type InternalError } from "../../errors.js";

export interface DatabaseSettings {
  readonly memoryBytes: number;
  /** Where to spill. No two instances may share it: they would use the same file names. */
  readonly spillFolder: string;
}

/** A further connection, for a stream: a second statement on the stream's own connection would end it. */
export interface SideConnection {
  readonly connection: duckdb.Connection;
  /** Set once the database is interrupted or closed. DuckDB itself forgets an interrupt at the next statement. */
  stopped: boolean;
  open: boolean;
  close(): void;
}

/**
 * One single-threaded DuckDB with one main connection. It stands on the raw bindings, which load in a sixth of the time of
 * `@duckdb/node-api`; every worker pays that time.
 */
export class Database {
  readonly connection: duckdb.Connection;
  /** A bug in one of our SQL functions. DuckDB passes on only its message, and the statement then throws this. */
  bug: InternalError | undefined;
  readonly #instance: duckdb.Database;
  readonly #sides = new Set<SideConnection>();

  private constructor(instance: duckdb.Database, connection: duckdb.Connection) {
    this.#instance = instance;
    this.connection = connection;
  }

  static async open({ memoryBytes, spillFolder }: DatabaseSettings): Promise<Database> {
    const config = duckdb.create_config();
    const settings = {
      threads: "1",
      memory_limit: `${Math.floor(memoryBytes)}B`,
      temp_directory: spillFolder,
      autoinstall_known_extensions: "false",
      enable_external_file_cache: "false",
    };
    for (const [name, value] of Object.entries(settings)) duckdb.set_config(config, name, value);
    const instance = await duckdb.open(":memory:", config);
    return new Database(instance, await duckdb.connect(instance));
  }

  /** Runs statements, and gives the number of rows that the last one wrote. */
  async run(statements: string): Promise<number> {
    return duckdb.rows_changed(await this.#query(statements));
  }

  #query(statements: string): Promise<duckdb.Result> {
    return duckdb.query(this.connection, statements).catch((error: unknown) => {
      throw this.bug ?? error;
    });
  }

  /** A small result, by way of JSON: so an integer above 2^53 must be cast to text by the query. */
  async rows<Row>(query: string): Promise<Row[]> {
    const wrapped = `SELECT encode(coalesce(to_json(list(result)), '[]')::VARCHAR) FROM (\n${query}\n) result`;
    const chunk = duckdb.result_get_chunk(await this.#query(wrapped), 0);
    const cell = duckdb.vector_get_data(duckdb.data_chunk_get_vector(chunk, 0), 16);
    const length = new DataView(cell.buffer, cell.byteOffset).getUint32(0, true);
    const bytes =
      length <= 12
        ? cell.subarray(4, 4 + length)
        : duckdb.get_data_from_pointer(cell.buffer as ArrayBuffer, cell.byteOffset + 8, length);
    return JSON.parse(new TextDecoder().decode(bytes)) as Row[];
  }

  /** The number of rows in whatever follows FROM. */
  async count(from: string): Promise<number> {
    return defined((await this.rows<{ rows: number }>(`SELECT count(*) AS "rows" FROM ${from}`))[0]).rows;
  }

  /** Opens a connection that sees ordinary tables and functions, but nothing temporary of the main one. */
  async connect(): Promise<SideConnection> {
    const side: SideConnection = {
      connection: await duckdb.connect(this.#instance),
      stopped: false,
      open: true,
      close: () => {
        side.stopped = true;
        side.open = false;
        if (this.#sides.delete(side)) duckdb.disconnect_sync(side.connection);
      },
    };
    this.#sides.add(side);
    return side;
  }

  /** Makes the running statement, if there is one, and every open stream fail soon. */
  interrupt(): void {
    duckdb.interrupt(this.connection);
    for (const side of this.#sides) {
      side.stopped = true;
      duckdb.interrupt(side.connection);
    }
  }

  close(): void {
    for (const side of this.#sides) side.close();
    duckdb.disconnect_sync(this.connection);
    duckdb.close_sync(this.#instance);
  }
}
