// FARM-1 keeps its table for every window, whatever frames come and whenever room comes and goes.
// Frames come one at a time, 3 clocks apart or more, and their number stands for the 2 clocks before.
// commands.sv shows that the frame checker keeps to that.

wire [3:0] kinds = {frames_ad, frames_bd, frames_unlock, frames_set_vr};
reg [1:0] recent = 3;  // whether a frame came in each of the last 2 clocks
reg [15:0] numbers;
always @(posedge clk) begin
  if (past) assume ($stable(half_window));
  recent <= {recent[0], kinds != 0};
  numbers <= {numbers[7:0], frames_number};
end
always @* begin
  assume (half_window != 0 && $onehot0(kinds));
  if (kinds) assume (!recent && numbers == {2{frames_number}});
end

// The table's columns.
localparam OPEN = 0, WAITING = 1, LOCKED_OUT = 2;
wire [1:0] column = state_lockout ? LOCKED_OUT : state_wait ? WAITING : OPEN;

// Its rows for an AD frame.
wire [7:0] d = frames_number - state_expected;
wire room = room_stored && room_spare;
wire ahead = d > 0 && d < half_window;
wire behind = d >= 256 - half_window;

// Its entries: the variables after this clock, and the counter that the frame goes to.
localparam NONE = 0, DELIVERED = 16, CONTROL = 8, SEQUENCE = 4, LOCKOUT = 2, ROOM = 1;
reg [7:0] expected;
reg [1:0] b_count;
reg retransmit, waiting, lockout;
reg [4:0] outcome;
always @* begin
  {expected, b_count, retransmit, lockout} = {state_expected, state_b_count, state_retransmit, state_lockout};
  waiting = state_wait && !room_spare;
  outcome = NONE;
  if (frames_ad) begin
    if (column == LOCKED_OUT) outcome = LOCKOUT;
    else if (d != 0 && !ahead && !behind) {outcome, lockout} = {LOCKOUT[4:0], 1'b1};
    else if (column == WAITING) outcome = ROOM;
    else if (behind) outcome = SEQUENCE;
    else if (ahead) {outcome, retransmit} = {SEQUENCE[4:0], 1'b1};
    else if (!room) {outcome, retransmit, waiting} = {ROOM[4:0], 2'b11};
    else {outcome, expected, retransmit} = {DELIVERED[4:0], state_expected + 8'd1, 1'b0};
  end
  if (frames_bd) outcome = room_stored ? DELIVERED : ROOM;
  if (frames_unlock || frames_set_vr) outcome = CONTROL;
  if (frames_bd && room_stored || outcome == CONTROL) b_count = state_b_count + 2'd1;
  if (frames_unlock) {retransmit, waiting, lockout} = 0;
  if (frames_set_vr && column != LOCKED_OUT) {expected, retransmit, waiting} = {frames_number, 2'b00};
end

wire [4:0] outcomes = {outcome_delivered, outcome_control, outcome_sequence, outcome_lockout, outcome_room};
always @(posedge clk) begin
  if (past) begin
    moves_v_r: assert (state_expected == $past(expected));
    counts_b_frames: assert (state_b_count == $past(b_count));
    asks_again: assert (state_retransmit == $past(retransmit));
    waits: assert (state_wait == $past(waiting));
    locks_out: assert (state_lockout == $past(lockout));
    delivers_or_drops: assert (outcomes == $past(outcome));
  end
  waits_only_with_retransmit: assert (!state_wait || state_retransmit);

  wraps: cover (frames_ad && outcome == DELIVERED && state_expected == 255);
  drops_a_repeat: cover (frames_ad && outcome == SEQUENCE && behind);
  delivers_in_the_wait_state: cover (column == WAITING && outcome == DELIVERED);
  finds_room_in_lockout: cover (column == LOCKED_OUT && state_wait && !waiting && !frames_unlock);
  is_released: cover (column == LOCKED_OUT && state_wait && frames_unlock);
end
