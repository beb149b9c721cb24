#!/usr/bin/env escript
%%! +S 1 +sbwt none +sbwtdcpu none +sbwtdio none
%% Usage: codec.escript DICTIONARY DECODE_HEX ENCODE_HEX...
%% For each line ["measure",INDEX,MILLISECONDS], prints the CPU microseconds that OTP takes to decode the first
%% message or to encode one of the others, in the faster of its record and map formats.
-mode(compile).
-include_lib("diameter/include/diameter.hrl").

main([File | Hex]) ->
    {ok, [Forms]} = diameter_make:codec(File, [return, forms]),
    {ok, Module, Beam} = compile:forms(Forms),
    {module, Module} = code:load_binary(Module, File, Beam),
    [In | Outs] = [binary:decode_hex(list_to_binary(H)) || H <- Hex],
    Decode = fun(Format) -> fun() -> decode(Module, Format, In) end end,
    Encodes = [fun(Format) ->
        #diameter_packet{header = Header, msg = Msg} = decode(Module, Format, Out),
        Packet = #diameter_packet{header = Header, msg = Msg},
        fun() -> #diameter_packet{bin = Out} = diameter_codec:encode(Module, Packet) end
    end || Out <- Outs],
    io:format("={}~n"),
    serve_orders([Decode | Encodes]).

serve_orders(Operations) ->
    case io:fread("", "[\"measure\",~d,~d]") of
        {ok, [Index, Milliseconds]} ->
            Make = lists:nth(Index + 1, Operations),
            Least = lists:min([measure(Make(Format), Milliseconds) || Format <- [record, map]]),
            io:format("={\"cpu\":~f}~n", [Least]),
            serve_orders(Operations);
        eof -> ok
    end.

decode(Module, Format, Bin) ->
    Options = #{decode_format => Format, string_decode => false, strict_mbit => true, rfc => 6733},
    Packet = diameter_codec:decode(Module, Options, Bin),
    [] = Packet#diameter_packet.errors,
    Packet.

%% In a process of its own, so that it does not collect the compiler's garbage.
measure(Action, Milliseconds) ->
    {_, Monitor} = spawn_monitor(fun() -> exit({took, repeat(Action, Milliseconds, cpu(), 0)}) end),
    receive {'DOWN', Monitor, _, _, Reason} -> {took, Microseconds} = Reason, Microseconds end.

repeat(Action, Milliseconds, Start, Count) ->
    case cpu() - Start of
        Spent when Spent >= Milliseconds -> Spent * 1000 / Count;
        _ -> times(Action, 200), repeat(Action, Milliseconds, Start, Count + 200)
    end.

times(_, 0) -> ok;
times(Action, Count) -> Action(), times(Action, Count - 1).

cpu() -> element(1, statistics(runtime)).
