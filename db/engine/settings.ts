export interface QueryLimits {
  queryTimeoutSeconds: number;
  queryMemoryBytes: number;
}

export type Settings = Record<string, string | number>;

/** What our statements assume, whatever the engine's defaults. */
export const COMMON_SETTINGS: Settings = {
  session_timezone: 'UTC',
  max_query_size: 64 * 2 ** 20,
  output_format_json_quote_64bit_integers: 0,
  output_format_json_escape_forward_slashes: 0,
  date_time_input_format: 'best_effort',
  // The pipeline batches, and finds repeats by itself. Two equal blocks of signed rows are both meant.
  async_insert: 0,
  insert_deduplicate: 0,
  // One insert is one block, and so one part: all of it is stored or none.
  input_format_parallel_parsing: 0,
  min_insert_block_size_bytes: 2 ** 30,
  // The views add up their own rows, for far less than the table engines would at each insert.
  optimize_on_insert: 0,
  // Only a restore spans many partitions.
  max_partitions_per_insert_block: 0,
  // Compiling takes longer than most of our queries run.
  compile_expressions: 0,
  compile_aggregate_expressions: 0,
  compile_sort_description: 0,
};

export const readSettings = (limits: QueryLimits): Settings => ({
  max_execution_time: limits.queryTimeoutSeconds,
  max_memory_usage: limits.queryMemoryBytes,
  max_bytes_before_external_group_by: Math.floor(limits.queryMemoryBytes / 2),
  max_bytes_before_external_sort: Math.floor(limits.queryMemoryBytes / 2),
});
