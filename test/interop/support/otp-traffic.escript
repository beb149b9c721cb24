#!/usr/bin/env escript
%%! +S 1 +sbwt none +sbwtdcpu none +sbwtdio none

%% An Erlang/OTP client that sends ACRs without pause, each to any one of its peers on 127.0.0.1.
%%
%%   otp-traffic.escript PORT...
%%
%% It begins once every peer is up. After a line on stdin it finishes its calls, and prints how many ended in each way.

-module(otp_traffic).
-mode(compile).

-export([main/1]).
-export([peer_up/3, peer_down/3, pick_peer/4, prepare_request/3, prepare_retransmit/3,
         handle_answer/4, handle_error/4]).

-include_lib("diameter/include/diameter.hrl").

-define(CALLERS, 16).
-define(HOST, "client.example.com").
-define(REALM, "example.com").

main(Ports) ->
    register(main, self()),
    ok = diameter:start(),
    ok = diameter:start_service(node, [{'Origin-Host', ?HOST}, {'Origin-Realm', ?REALM}, {'Vendor-Id', 0},
                                       {'Product-Name', "otp-traffic"}, {'Acct-Application-Id', [3]},
                                       {decode_format, map},
                                       %% freeDiameter adds a Route-Record, with the M bit, to answers.
                                       {strict_mbit, false},
                                       {application, [{alias, main}, {dictionary, diameter_gen_acct_rfc6733},
                                                      {module, ?MODULE}, {answer_errors, callback}]}]),
    [dial(list_to_integer(Port)) || Port <- Ports],
    [receive up -> ok end || _ <- Ports],
    Callers = [spawn_link(fun() -> call_until_told(#{}) end) || _ <- lists:seq(1, ?CALLERS)],
    io:get_line(""),
    [Caller ! stop || Caller <- Callers],
    Add = fun(_, Total) -> receive {counts, Counts} -> maps:merge_with(fun(_, A, B) -> A + B end, Total, Counts) end end,
    [io:format("outcome ~b ~0p~n", [N, How]) || {How, N} <- maps:to_list(lists:foldl(Add, #{}, Callers))].

%% OTP waits a Tw before it dials a lost peer, and between the three DWRs that follow, so Tw is short.
%% It never goes SUSPECT, which a busy machine could then cause.
dial(Port) ->
    {ok, _} = diameter:add_transport(node, {connect, [{transport_config, [{raddr, {127, 0, 0, 1}}, {rport, Port}]},
                                                      {watchdog_timer, {erlang, abs, [300]}},
                                                      {watchdog_config, [{suspect, 0}]},
                                                      {connect_timer, 300}]}).

call_until_told(Counts) ->
    receive
        stop -> main ! {counts, Counts}
    after 5 ->
        call_until_told(maps:update_with(call(), fun(N) -> N + 1 end, 1, Counts))
    end.

%% RFC 6733 7.1.3: after 3004, a client tries an alternate peer. OTP leaves that to its user.
call() ->
    Request = ['ACR' | #{'Session-Id' => diameter:session_id(?HOST), 'Origin-Host' => ?HOST,
                         'Origin-Realm' => ?REALM, 'Destination-Realm' => "example.net",
                         'Accounting-Record-Type' => 1, 'Accounting-Record-Number' => 0}],
    case send(Request, none) of
        {answer, 3004, _, Peer} -> outcome(send(Request, {neg, {host, Peer}}), [after_3004]);
        First -> outcome(First, [])
    end.

send(Request, Filter) -> diameter:call(node, main, Request, [{filter, Filter}, {timeout, 20000}]).

outcome({answer, 2001, _, _}, _) -> success;
outcome(Failure, Notes) -> [Failure | Notes].

peer_up(_, _, State) -> main ! up, State.
peer_down(_, _, State) -> State.
pick_peer(Peers, _, _, _) -> {ok, lists:nth(rand:uniform(length(Peers)), Peers)}.
prepare_request(Packet, _, _) -> {send, Packet}.
prepare_retransmit(Packet, _, _) -> {send, Packet}.
handle_error(Reason, _, _, _) -> {error, Reason}.

handle_answer(#diameter_packet{msg = [_ | Avps], errors = []}, _, _, {_, #diameter_caps{origin_host = {_, Peer}}}) ->
    {answer, maps:get('Result-Code', Avps), maps:get('Origin-Host', Avps), Peer};
handle_answer(#diameter_packet{errors = Errors}, _, _, _) ->
    {faulty_answer, Errors}.
