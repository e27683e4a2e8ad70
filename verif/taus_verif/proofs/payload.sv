// Whatever the source does, each byte that it hands over is stored, a frame gets only a whole field, and
// nothing is written into the field that is being sent.

always @(posedge clk) if (past) assume ($stable(data_bytes));
always @* assume (data_bytes != 0);
reg was_read = 0;
always @(posedge clk) was_read <= field_read;
always @* assume (!(field_read && was_read));

reg [10:0] stored = 0;  // in the field that is filling
reg [1:0] filled = 0, freed = 0;  // whole fields, modulo 4: field n is in slot n mod 2
wire [1:0] kept = filled - freed;
wire begins = top_beat == 3 && top_marked;
reg owed = 0;  // a byte was taken, and has yet to reach the memory
reg [7:0] owed_byte;
reg [11:0] owed_at;
always @(posedge clk) begin
  owed <= top_takes || owed && !fields_write_en;
  if (top_takes) begin
    {owed_byte, owed_at} <= {top_byte, stored, filled[0]};
    stored <= stored + 11'd1 == data_bytes ? 11'd0 : stored + 11'd1;
    filled <= filled + (stored + 11'd1 == data_bytes);
  end
  if (begins && field_present) freed <= freed + 2'd1;
end
wire closing = top_used_1 == data_bytes;

always @(posedge clk) begin
  if (payload_valid && payload_ready)
    loses_no_byte: assert (top_takes && top_byte == payload_payload);
  if (top_takes) invents_only_filler: assert ((payload_valid && payload_ready || packets_filling) && kept < 2);
  if (fields_write_en) writes_in_turn: assert (owed && fields_write_addr == owed_at && fields_write_data == owed_byte);
  if (top_beat == 3 || top_beat == 0) writes_in_time: assert (!owed);
  if (field_present && field_read)
    sends_the_oldest_whole_field: assert (kept != 0 && fields_read_addr == {field_index, freed[0]});
  if (past && !$past(begins)) decides_only_at_a_marker: assert ($stable(field_present));

  // For the induction.
  assert (stored < data_bytes && kept <= 2 && (!closing || top_beat == 1 || top_beat == 2));
  assert (stored == (closing ? 11'd0 : top_used_1));
  assert (top_full + closing == {1'b0, kept} && top_filling_slot == filled[0] ^ closing);
  assert (!field_present || top_full != 0 && top_sending_slot == freed[0]);
  assert (top_owed == owed && (!owed || top_written == owed_byte && top_written_at == owed_at));
  assert (!owed || top_beat == 1 || was_read);

  holds_back_the_source: cover (field_present && kept == 2 && payload_valid && top_beat == 0 && !payload_ready);
  frees_both_slots: cover (freed == 2);
end
