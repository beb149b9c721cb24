#!/usr/bin/env escript
%%! +S 1 +sbwt none +sbwtdcpu none +sbwtdio none

%% An accounting node on 127.0.0.1 that plays one part of DOIC. OTP has its AVPs, but none of its behaviour.
%%
%%   otp-doic.escript server        asks for a reduction of 100% in every answer
%%   otp-doic.escript client PORT   announces DOIC, and calls until an answer has a report

-module(otp_doic).
-mode(compile).

-export([main/1]).
-export([peer_up/3, peer_down/3, pick_peer/4, prepare_request/3, prepare_retransmit/3,
         handle_answer/4, handle_error/4, handle_request/3]).

-include_lib("diameter/include/diameter.hrl").

-define(LOOPBACK, {127, 0, 0, 1}).
-define(DOIC, diameter_gen_doic_rfc7683).
-define(ORIGIN, 'Origin-Host' => "otp.example.net", 'Origin-Realm' => "example.net").

main(Args) ->
    ok = diameter:start(),
    ok = diameter:start_service(node, maps:to_list(#{?ORIGIN}) ++
                                    [{'Vendor-Id', 0}, {'Product-Name', "otp-doic"}, {'Acct-Application-Id', [3]},
                                     {decode_format, map}, {avp_dictionaries, [?DOIC]},
                                     {application, [{alias, acct}, {dictionary, diameter_gen_acct_rfc6733},
                                                    {module, ?MODULE}]}]),
    play(Args),
    io:get_line("").

play(["server"]) ->
    {ok, Ref} = diameter:add_transport(node, {listen, [{transport_config, [{ip, ?LOOPBACK}, {port, 0}]}]}),
    io:format("listening ~b~n", [port(Ref)]);
play(["client", Port]) ->
    Config = [{ip, ?LOOPBACK}, {raddr, ?LOOPBACK}, {rport, list_to_integer(Port)}],
    {ok, _} = diameter:add_transport(node, {connect, [{transport_config, Config}]}),
    call().

port(Ref) ->
    case lists:keyfind(listen, 1, diameter_tcp:ports(Ref)) of
        {listen, Port, _} -> Port;
        false -> timer:sleep(20), port(Ref)
    end.

call() ->
    Acr = #{?ORIGIN, 'Session-Id' => "otp.example.net;1;1", 'Destination-Realm' => "example.net",
            'Accounting-Record-Type' => 1, 'Accounting-Record-Number' => 0, 'AVP' => [features()]},
    case diameter:call(node, acct, ['ACR' | Acr], [{timeout, 60000}]) of
        #{'OC-Supported-Features' := #{'OC-Feature-Vector' := [Vector]},
          'OC-OLR' := #{'OC-Report-Type' := Type, 'OC-Reduction-Percentage' := [Reduction],
                        'OC-Validity-Duration' := [Validity]}} ->
            io:format("report vector=~b type=~b reduction=~b validity=~b~n", [Vector, Type, Reduction, Validity]);
        _ ->
            timer:sleep(10),
            call()
    end.

features() -> {'OC-Supported-Features', #{'OC-Feature-Vector' => [1]}}.

%% The AVPs that the message's grammar lacks, by name.
others([_ | Avps]) ->
    maps:from_list([{Name, Value} || #diameter_avp{name = Name, value = Value} <- maps:get('AVP', Avps, [])]).

peer_up(_, _, State) -> io:format("up~n"), State.
peer_down(_, _, State) -> State.
pick_peer([Peer | _], _, _, _) -> {ok, Peer}.
prepare_request(Packet, _, _) -> {send, Packet}.
prepare_retransmit(Packet, _, _) -> {send, Packet}.
handle_answer(#diameter_packet{msg = Msg}, _, _, _) -> others(Msg).
handle_error(Reason, _, _, _) -> {error, Reason}.

handle_request(#diameter_packet{msg = ['ACR' | Avps] = Msg}, _, _) ->
    #{'OC-Supported-Features' := #{'OC-Feature-Vector' := [Vector]}} = others(Msg),
    io:format("offered ~b~n", [Vector]),
    Report = {'OC-OLR', #{'OC-Sequence-Number' => 1, 'OC-Report-Type' => 0,
                          'OC-Reduction-Percentage' => [100], 'OC-Validity-Duration' => [600]}},
    Echo = maps:with(['Session-Id', 'Accounting-Record-Type', 'Accounting-Record-Number'], Avps),
    {reply, ['ACA' | Echo#{?ORIGIN, 'Result-Code' => 2001, 'AVP' => [features(), Report]}]}.
