// After each restart and report comes one frame of the set length, however its reader stalls and whatever the
// payload buffer gives. A restart drops what is left of the frame before.

always @(posedge clk) if (past) assume ($stable({registers_data_bytes, registers_crc}));
always @* assume (registers_data_bytes != 0);

reg reported = 0;
reg [FRAMER_LATENCY-1:0] asked = 0;
reg waiting = 0;  // a byte was offered, and not taken
reg [11:0] number = 0;  // bytes taken
wire [11:0] data_end = HEADER_BYTES + registers_data_bytes;
wire [11:0] frame_end = data_end + (registers_crc ? CRC_BYTES : 0);
wire offers = asked[FRAMER_LATENCY-1] || waiting;
wire moves = offers && frames_ready;
always @* assume (!(report_valid && reported));
always @(posedge clk) begin
  reported <= reported || report_valid;
  asked <= {asked, report_valid || moves && number + 12'd1 < frame_end};
  waiting <= offers && !frames_ready;
  number <= number + moves;
  if (timing_restart) {reported, asked, waiting, number} <= 0;
end
wire [11:0] place = number + waiting;  // of the byte that the builder works on

always @(posedge clk) begin
  offers_each_byte_in_time: assert (frames_valid == offers);
  if (waiting) holds_it_until_taken: assert ($stable(frames_payload_data));
  if (offers) keeps_its_length: assert (frames_payload_last == (number + 12'd1 == frame_end));
  if (place >= HEADER_BYTES && place < data_end)
    reads_each_byte_in_turn: assert (top_field_index == place - HEADER_BYTES);

  // For the induction.
  assert ($countones({asked, waiting}) == (reported && number < frame_end));
  assert (builder_asked == asked && number <= frame_end && (reported || number == 0));
  assert (builder_section == (place < HEADER_BYTES ? 0 : place < data_end ? 1 : place < data_end + CRC_BYTES ? 2 : 3));
  if (place < HEADER_BYTES) assert (builder_index == place);
  if (place >= data_end && place < frame_end) assert (builder_index == place - data_end);
  if (number + 12'd1 < frame_end) assert (!frames_payload_last);

  ends_a_frame: cover (moves && frames_payload_last && registers_crc);
  stalls: cover (waiting && frames_ready);
end

`ifdef COVER  // one way there is enough, and far quicker to find
always @* assume (registers_data_bytes == 1 && report_valid == !past && !timing_restart);
always @* assume (frames_ready == (waiting || number != 0));
`endif
