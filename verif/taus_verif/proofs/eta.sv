// Each epoch in lock gives exactly one η, which is less than the frame. queue.sv follows it from there.

wire [48:0] period = registers_symbol_timer_symbol_period;
wire [15:0] frame_symbols = registers_symbol_timer_frame_symbols;
always @* assume (pace_valid && !restarts_transmitter);  // time is counted in samples
always @* assume (registers_measure_symbol_period == period && registers_measure_frame_symbols == frame_symbols);
always @(posedge clk) if (past) assume ($stable({period, frame_symbols}));
always @* assume (frame_symbols != 0);
wire [16:0] symbol_samples = period[48:32];
always @* assume (symbol_samples >= MIN_SYMBOL_SAMPLES && symbol_samples <= MAX_SYMBOL_SAMPLES);

reg [6:0] since = METER_LATENCY;  // clocks since the last epoch, up to the meter's latency
reg owed = 0;
always @* assume (!code_epoch || since == METER_LATENCY);  // real epochs are a million chips apart
always @(posedge clk) begin
  since <= code_epoch ? 7'd1 : since + (since < METER_LATENCY);
  owed <= code_epoch || owed && !measure_eta_done;
end

always @(posedge clk) begin
  only_for_an_epoch: assert (!measure_eta_done || owed);
  in_time: assert (!owed || since < METER_LATENCY);
  within_the_frame: assert (!measure_eta_done || measure_eta_value[39:24] < frame_symbols);
  if (!registers_measure_code_phase)
    reaches_the_queue: assert (measure_measured == measure_eta_done && measure_value == measure_eta_value);

  // For the induction.
  assert (since != 0 && since <= METER_LATENCY);
  assert (measure_eta_busy == (since < METER_LATENCY - 1));
  assert (measure_eta_clock == (since < METER_LATENCY ? since - 7'd1 : 7'd0));
  assert (owed || since >= METER_LATENCY - 2);
  assert (timer_left < frame_symbols && measure_eta_left < frame_symbols);
  assert (timer_edge == (timer_until_whole == 0));

  measures: cover (measure_eta_done);
end
