#!/usr/bin/env escript
%%! +sbwt none +sbwtdcpu none +sbwtdio none
%% Usage: otp.escript server | captured FOLDER | tls CERT KEY | sctp | relay UPSTREAM_PORT | client UPSTREAM_PORT
%% Erlang/OTP's diameter on 127.0.0.1, with its speed options on. It ends when its input closes.
-mode(compile).
-include_lib("diameter/include/diameter.hrl").
-export([peer_up/3, peer_down/3, pick_peer/4, prepare_request/3, prepare_retransmit/3,
         handle_answer/4, handle_error/4, handle_request/3, give_captured/3]).

-define(TCP, [{nodelay, true}, {buffer, 65536}]).
-define(HEAP, {min_heap_size, 4096}).

main(["server"]) ->
    start("server.example.net", 4, credit_control()),
    listen();
main(["tls", Cert, Key]) ->
    ok = ssl:start(),
    start("server.example.net", 4, credit_control()),
    listen(diameter_tcp, [{ssl_options, true}, {certfile, Cert}, {keyfile, Key} | ?TCP]);
main(["sctp"]) ->
    start("server.example.net", 4, credit_control()),
    listen(diameter_sctp, [{sctp_nodelay, true}, {sndbuf, 212992}, {recbuf, 212992}]);
main(["captured", Folder]) ->
    Dictionaries = [load_file(File) || File <- filelib:wildcard(filename:join(Folder, "*.dia"))],
    {ok, Answers} = file:read_file(filename:join(Folder, "answers")),
    keep_answers(Answers, maps:from_list([{Each:id(), Each} || Each <- Dictionaries])),
    Callbacks = #diameter_callback{handle_request = {?MODULE, give_captured, []}, default = ?MODULE},
    start_service("server.example.net", [{Each:id(), Each} || Each <- Dictionaries], Callbacks),
    listen();
main(["relay", Upstream]) ->
    start("relay.example.org", 16#ffffffff, diameter_gen_relay),
    connect(Upstream),
    listen();
main(["client", Upstream]) ->
    start("client.example.com", 4, credit_control()),
    connect(Upstream),
    io:format("={}~n"),
    serve_orders().

start(Host, Id, Dictionary) -> start_service(Host, [{Id, Dictionary}], ?MODULE).

start_service(Host, Applications, Callbacks) ->
    ok = diameter:start(),
    App = fun(Dict) -> {application, [{alias, Dict:id()}, {dictionary, Dict}, {module, Callbacks}]} end,
    [_, Realm] = string:split(Host, "."),
    ok = diameter:start_service(bench, [
        {'Origin-Host', Host}, {'Origin-Realm', Realm}, {'Vendor-Id', 0}, {'Product-Name', "otp"},
        {'Auth-Application-Id', [Id || {Id, _} <- Applications]}, {decode_format, map}, {string_decode, false}, {traffic_counters, false},
        {strict_mbit, false}, {restrict_connections, false}, {spawn_opt, [?HEAP]},
        App(diameter_gen_base_rfc6733) | [App(Dict) || {_, Dict} <- Applications]]).

listen() -> listen(diameter_tcp, [{backlog, 1024} | ?TCP]).

listen(Module, Options) ->
    {ok, Probe} = gen_tcp:listen(0, [{ip, loopback}]),
    {ok, Port} = inet:port(Probe),
    ok = gen_tcp:close(Probe),
    Config = [{ip, {127,0,0,1}}, {port, Port}, {reuseaddr, true} | Options],
    {ok, _} = diameter:add_transport(bench, {listen, [{transport_module, Module}, {transport_config, Config}]}),
    timer:sleep(200),
    io:format("={\"port\":~b}~n", [Port]),
    io:get_line("").

connect(Port) ->
    true = diameter:subscribe(bench),
    Tcp = [{raddr, {127,0,0,1}}, {rport, list_to_integer(Port)} | ?TCP],
    {ok, _} = diameter:add_transport(bench, {connect, [{transport_config, Tcp}]}),
    receive #diameter_event{info = Info} when element(1, Info) == up -> ok end.

%% The dictionaries come from Debian's erlang-examples.
credit_control() -> lists:last([load(Name) || Name <- ["rfc4005_nas", "rfc4006_cc"]]).

load(Name) -> load_file(filename:join([code:lib_dir(diameter), "examples", "dict", Name ++ ".dia"])).

load_file(File) ->
    {ok, [Forms]} = diameter_make:codec(File, [return, forms, {inherits, "common/diameter_gen_base_rfc6733"}]),
    {ok, Module, Beam} = compile:forms(Forms),
    {module, Module} = code:load_binary(Module, File, Beam),
    Module.

keep_answers(<<>>, _) -> ok;
keep_answers(<<_, Length:24, _:32, Id:32, _/binary>> = All, Dictionaries) ->
    <<Bin:Length/binary, Rest/binary>> = All,
    Options = #{decode_format => map, string_decode => false, strict_mbit => false, rfc => 6733},
    #diameter_packet{header = Header, msg = [Name | Avps]} = diameter_codec:decode(maps:get(Id, Dictionaries), Options, Bin),
    Origin = #{'Origin-Host' => <<"server.example.net">>, 'Origin-Realm' => <<"example.net">>},
    persistent_term:put(kind(Header, Avps), [Name | maps:merge(Avps, Origin)]),
    keep_answers(Rest, Dictionaries).

kind(#diameter_header{application_id = Id, cmd_code = Code}, Avps) -> {Id, Code, maps:get('CC-Request-Type', Avps, none)}.

give_captured(#diameter_packet{header = Header, msg = [_ | Request]}, _, _) ->
    [Name | Avps] = persistent_term:get(kind(Header, Request)),
    Answer = [Name | maps:merge(Avps, maps:with(['Session-Id', 'CC-Request-Number'], Request))],
    %% OTP would otherwise refuse a faulty group even where it has no M bit.
    {reply, #diameter_packet{msg = Answer, errors = false}}.

%% An order is the line ["call",IN_FLIGHT,MILLISECONDS].
serve_orders() ->
    case io:fread("", "[\"call\",~d,~d]") of
        {ok, [InFlight, Milliseconds]} -> measure(InFlight, Milliseconds), serve_orders();
        eof -> ok
    end.

measure(InFlight, Milliseconds) ->
    {Start, {Cpu, _}} = {clock(), statistics(runtime)},
    Run = fun() -> exit({calls, call_until(Start + Milliseconds, 0)}) end,
    Callers = [spawn_opt(Run, [monitor, ?HEAP]) || _ <- lists:seq(1, InFlight)],
    Calls = lists:sum([receive {'DOWN', Ref, _, _, Why} -> {calls, N} = Why, N end || {_, Ref} <- Callers]),
    io:format("={\"perSecond\":~f,\"cpu\":~f}~n",
              [1000 * Calls / (clock() - Start), 1000 * (element(1, statistics(runtime)) - Cpu) / Calls]).

call_until(End, Number) ->
    case clock() < End of
        false -> Number;
        true ->
            Session = iolist_to_binary(diameter:session_id("client.example.com")),
            ['CCA' | #{'Result-Code' := 2001, 'Session-Id' := Session, 'CC-Request-Number' := Number,
                       'Multiple-Services-Credit-Control' := [_]}] = diameter:call(bench, 4, ccr(Session, Number)),
            call_until(End, Number + 1)
    end.

clock() -> erlang:monotonic_time(millisecond).

ccr(Session, Number) ->
    Used = #{'CC-Time' => [60], 'CC-Total-Octets' => [3000000],
             'CC-Input-Octets' => [1000000], 'CC-Output-Octets' => [2000000]},
    ['CCR' | #{'Session-Id' => Session, 'Origin-Host' => <<"client.example.com">>,
               'Origin-Realm' => <<"example.com">>, 'Destination-Realm' => <<"example.net">>,
               'Auth-Application-Id' => 4, 'Service-Context-Id' => <<"32251@3gpp.org">>,
               'CC-Request-Type' => 2, 'CC-Request-Number' => Number,
               'Event-Timestamp' => [{{2023,8,2},{21,20,0}}],
               'Subscription-Id' => [#{'Subscription-Id-Type' => 0, 'Subscription-Id-Data' => <<"15550100001">>},
                                     #{'Subscription-Id-Type' => 1, 'Subscription-Id-Data' => <<"001010000000001">>}],
               'Multiple-Services-Indicator' => [1],
               'Multiple-Services-Credit-Control' => [#{'Used-Service-Unit' => [Used], 'Rating-Group' => [100]}]}].

peer_up(_, _, State) -> State.
peer_down(_, _, State) -> State.
pick_peer([Peer | _], _, _, _) -> {ok, Peer}.
prepare_request(Packet, _, _) -> {send, Packet}.
prepare_retransmit(Packet, _, _) -> {send, Packet}.
handle_error(Reason, _, _, _) -> {error, Reason}.

handle_answer(#diameter_packet{msg = ['CCA' | _] = Cca, errors = []}, _, _, _) -> Cca;
handle_answer(Relayed, _, _, _) -> Relayed.

handle_request(#diameter_packet{msg = ['CCR' | Ccr]}, _, _) ->
    #{'Multiple-Services-Credit-Control' := [#{'Rating-Group' := Group}]} = Ccr,
    Echo = maps:with(['Session-Id', 'Auth-Application-Id', 'CC-Request-Type', 'CC-Request-Number'], Ccr),
    Grant = #{'Granted-Service-Unit' => [#{'CC-Total-Octets' => [5000000]}],
              'Rating-Group' => Group, 'Validity-Time' => [600], 'Result-Code' => [2001]},
    {reply, ['CCA' | Echo#{'Result-Code' => 2001, 'Origin-Host' => <<"server.example.net">>,
                           'Origin-Realm' => <<"example.net">>,
                           'Multiple-Services-Credit-Control' => [Grant]}]};
handle_request(_, _, _) ->
    {relay, [{filter, realm}]}.
