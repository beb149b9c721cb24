#!/usr/bin/env escript
%%! +S 1 +sbwt none +sbwtdcpu none +sbwtdio none

%% An Erlang/OTP Diameter node on 127.0.0.1, driven through stdin.
%%
%%   otp-peer.escript accounting|relay HOST REALM TW_MILLISECONDS
%%
%% It reads one term a line (see command/1), and prints each event as a word and a JSON value.

-module(otp_peer).
-mode(compile).

-export([main/1, await_tls/2]).
-export([peer_up/3, peer_down/3, pick_peer/4, prepare_request/3, prepare_retransmit/3,
         handle_answer/4, handle_error/4, handle_request/3]).

-include_lib("diameter/include/diameter.hrl").

-define(LOOPBACK, {127, 0, 0, 1}).

main([Role, Host, Realm, Tw]) ->
    ok = io:setopts([{encoding, unicode}]),
    persistent_term:put(node, {list_to_atom(Role), #{'Origin-Host' => Host, 'Origin-Realm' => Realm}}),
    put(tw, list_to_integer(Tw)),
    {Advertised, Dictionary} = application(Role),
    ok = diameter:start(),
    ok = diameter:start_service(node, [{'Origin-Host', Host}, {'Origin-Realm', Realm},
                                       {'Vendor-Id', 0}, {'Product-Name', "otp-peer"}, Advertised,
                                       {decode_format, map}, {string_decode, false}
                                       | [{application, [{alias, Alias}, {dictionary, D}, {module, ?MODULE},
                                                         {answer_errors, callback}]}
                                          || {Alias, D} <- [{base, diameter_gen_base_rfc6733},
                                                            {main, Dictionary}]]]),
    obey(io:read("")).

application("accounting") -> {{'Acct-Application-Id', [3]}, diameter_gen_acct_rfc6733};
application("relay") -> {{'Auth-Application-Id', [16#FFFFFFFF]}, diameter_gen_relay}.

obey({ok, Command}) -> command(Command), obey(io:read(""));
obey(eof) -> ok.

command(listen) ->
    report(listening, listening_port(diameter_tcp, transport(listen, [{port, 0}])));
command({connect, Port}) ->
    transport(connect, [{raddr, ?LOOPBACK}, {rport, Port}]);
%% With the transport module, its configuration and any other options given in full.
command({Kind, Module, Config, Options}) ->
    Ref = transport(Kind, Config, [{transport_module, Module} | Options]),
    Kind == listen andalso report(listening, listening_port(Module, Ref));
command({call, Avps}) ->
    {_, Origin} = persistent_term:get(node),
    spawn_link(fun() -> diameter:call(node, main, ['ACR' | maps:merge(Origin, Avps)], [{timeout, 60000}]) end);
command(start_ssl) ->
    report(started, ssl:start());
command(disconnect) ->
    ok = diameter:remove_transport(node, true);
command(statistics) ->
    Counters = lists:append([Each || {_, Each} <- diameter:service_info(node, statistics)]),
    report(statistics, [[Code, Direction, Result, N]
                        || {{{_, Code, 0}, Direction, {'Result-Code', Result}}, N} <- Counters]).

%% Never SUSPECT: a short Tw must not take the peer down on a busy machine.
transport(Kind, Config) -> transport(Kind, Config, []).

transport(Kind, Config, Options) ->
    All = Options ++ [{transport_config, [{ip, ?LOOPBACK} | Config]},
                      {watchdog_timer, {erlang, abs, [get(tw)]}},
                      {watchdog_config, [{suspect, 0}]},
                      {dpa_timeout, 30000},
                      {connect_timer, 500}],
    {ok, Ref} = diameter:add_transport(node, {Kind, All}),
    Ref.

listening_port(Module, Ref) ->
    case lists:keyfind(listen, 1, Module:ports(Ref)) of
        {listen, Port, _} -> Port;
        false -> timer:sleep(20), listening_port(Module, Ref)
    end.

%% A message_cb for an in-band TLS listener. If diameter_tcp reads the ClientHello before it starts the
%% handshake, it never reads again, so reading stops at the CER until the handshake has begun.
await_tls(recv, <<_:40, 257:24, _/binary>> = Cer) -> [Cer, false];
await_tls(ack, <<_:40, 257:24, _/binary>>) -> [{defer, 500, [true]}];
await_tls(ack, _) -> [];
await_tls(_, Message) -> [Message].

peer_up(_, Peer, main) -> report(up, capabilities(Peer)), main;
peer_up(_, _, State) -> State.

peer_down(_, Peer, main) -> report(down, capabilities(Peer)), main;
peer_down(_, _, State) -> State.

capabilities({_, #diameter_caps{origin_host = {_, Host}, product_name = {_, Product},
                                host_ip_address = {_, Addresses}}}) ->
    #{host => Host, product => Product, addresses => Addresses}.

pick_peer([Peer | _], _, _, _) -> {ok, Peer}.
prepare_request(Packet, _, _) -> {send, Packet}.
prepare_retransmit(Packet, _, _) -> {send, Packet}.

handle_answer(Packet, _, _, _) ->
    case persistent_term:get(node) of
        {relay, _} -> Packet;
        _ -> report(answer, packet(Packet))
    end.

handle_error(Reason, _, _, _) ->
    report(answer, #{failed => Reason}),
    {error, Reason}.

handle_request(Packet, _, _) ->
    case persistent_term:get(node) of
        {relay, _} -> {relay, [{filter, realm}]};
        {_, Origin} -> report(request, packet(Packet)), {reply, ['ACA' | maps:merge(echo(Packet), Origin)]}
    end.

echo(#diameter_packet{msg = ['ACR' | Avps]}) ->
    maps:without(['Destination-Realm', 'Destination-Host', 'Route-Record', 'AVP'],
                 Avps#{'Result-Code' => 2001}).

packet(#diameter_packet{msg = [Name | Avps], errors = Errors}) ->
    #{name => Name, msg => Avps, errors => Errors}.

report(Word, Value) -> io:format("~s ~ts~n", [Word, json(Value)]).

json(Map) when is_map(Map) ->
    [${, lists:join($,, [[json(Key), $:, json(Value)] || {Key, Value} <- maps:to_list(Map)]), $}];
json(List) when is_list(List) -> [$[, lists:join($,, [json(Each) || Each <- List]), $]];
json(Tuple) when is_tuple(Tuple) -> json(tuple_to_list(Tuple));
json(Atom) when is_atom(Atom) -> json(atom_to_binary(Atom));
json(Big) when is_integer(Big), Big > 16#FFFFFFFF -> json(integer_to_binary(Big));
json(Integer) when is_integer(Integer) -> integer_to_list(Integer);
json(Bytes) when is_binary(Bytes) ->
    Characters = case unicode:characters_to_list(Bytes) of
                     Text when is_list(Text) -> Text;
                     _ -> binary_to_list(Bytes)
                 end,
    [$", [io_lib:format("\\u~4.16.0b", [C]) || C <- Characters], $"].
