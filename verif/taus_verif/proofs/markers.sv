// Markers never move, whatever the payload, the receiver and the frame's settings do: each bit of a marker goes
// out at its own symbol, and the modulator never finds the stream empty. frames.sv says what follows a marker.

wire [48:0] period = registers_symbol_timer_symbol_period;
wire [15:0] frame_symbols = registers_symbol_timer_frame_symbols;
wire coded = registers_symbol_coder_convolutional;
always @* assume (pace_valid && !restarts_transmitter);  // time is counted in samples
always @(posedge clk) if (past) assume ($stable({period, frame_symbols, coded}));
always @* assume (period[48:32] >= MIN_SYMBOL_SAMPLES && period[48:32] <= MAX_SYMBOL_SAMPLES);
always @* assume (frame_symbols != 0);

// Edge j stands at 1 + j·period samples, and a marker at every frame_symbols-th.
reg [48:0] to_edge = 49'd1 << 32;
reg [15:0] symbol = 0;  // the number in its frame of the next edge
reg [15:0] last_symbol = 0;
reg [SYMBOL_LATENCY-1:0] edges = 0;
reg started = 0;
wire is_edge = to_edge[48:32] == 0;
always @(posedge clk) begin
  to_edge <= to_edge - (49'd1 << 32) + (is_edge ? period : 49'd0);
  edges <= {edges, is_edge};
  if (is_edge) begin
    symbol <= symbol + 16'd1 == frame_symbols ? 16'd0 : symbol + 16'd1;
    last_symbol <= symbol;
    started <= 1;
  end
end

wire takes = edges[SYMBOL_LATENCY-1];
wire restarts = edges[0] && last_symbol == 0;
reg [15:0] taken = 0;  // symbols since the marker's edge
always @(posedge clk) taken <= restarts ? 16'd0 : taken + takes;
wire [15:0] bits_sent = taken >> coded;
wire [16:0] bits_fetched = bits_sent + top_bits_valid;
wire marker_bit = MARKER >> MARKER_BITS - 1 - bits_sent;

always @(posedge clk) begin
  marker_in_its_place: assert (timing_marker == (is_edge && symbol == 0));
  edge_in_its_place: assert (timing_edge == is_edge && {timing_until_whole, timing_until_fraction} == to_edge);
  restart_at_marker: assert (timing_restart == restarts);
  a_symbol_for_each_edge: assert (top_symbols_ready == takes && (symbol_coder_symbols_valid || !takes));
  a_bit_for_its_symbols: assert (top_bits_ready == (takes && (!coded || last_symbol[0])));
  if (takes && bits_sent < MARKER_BITS) sends_the_marker: assert (top_bits_payload == marker_bit);

  // For the induction.
  assert (symbol < frame_symbols && last_symbol < frame_symbols);
  assert (timer_left == (symbol == 0 ? 16'd0 : frame_symbols - symbol));
  assert (symbol == 0 || started && symbol == last_symbol + 16'd1);
  assert (started ? restarts || taken == last_symbol + (edges == 0) : taken == 0 && edges == 0);
  assert (symbol_coder_second == (coded && taken[0]));
  assert (block_coder_synchronizer_in_block == (bits_fetched >= MARKER_BITS));
  if (bits_fetched < MARKER_BITS) assert (block_coder_synchronizer_place == bits_fetched);
  if (top_bits_valid && bits_sent < MARKER_BITS) assert (top_bits_payload == marker_bit);

  second_marker: cover (started && timing_marker);
  goes_past_a_marker_bit: cover (takes && bits_sent == 4 && coded);
end
