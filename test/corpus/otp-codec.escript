#!/usr/bin/env escript
%% Usage: otp-codec.escript CASES
%% Each term of CASES is {Dictionary, Name, Avps, Hex}, where Avps maps every name to a list of values.
%% For each, prints OTP's encoding of Avps, and "same" if OTP decodes Hex to Avps, or else what it found.
-mode(compile).
-include_lib("diameter/include/diameter.hrl").

main([File]) ->
    [load(Name) || Name <- ["rfc4005_nas", "rfc4006_cc"]],
    {ok, Cases} = file:consult(File),
    [io:format("~s ~s~n", [encode(Case), check(Case)]) || Case <- Cases].

load(Name) ->
    File = filename:join([code:lib_dir(diameter), "examples", "dict", Name ++ ".dia"]),
    {ok, [Forms]} = diameter_make:codec(File, [return, forms, {inherits, "common/diameter_gen_base_rfc6733"}]),
    {ok, Module, Beam} = compile:forms(Forms),
    {module, Module} = code:load_binary(Module, File, Beam).

rfc(diameter_gen_base_rfc3588) -> 3588;
rfc(diameter_gen_base_accounting) -> 3588;
rfc(_) -> 6733.

encode({Dictionary, Name, Avps, _}) ->
    Header = #diameter_header{version = 1, hop_by_hop_id = 0, end_to_end_id = 0, cmd_code = 0, application_id = 0},
    Options = #{ordered_encode => true, strict_arities => decode, rfc => rfc(Dictionary)},
    Packet = diameter_codec:encode(Dictionary, Options, #diameter_packet{header = Header, msg = [Name | Avps]}),
    binary:encode_hex(Packet#diameter_packet.bin).

check({Dictionary, Name, Avps, Hex}) ->
    Options = #{decode_format => map, string_decode => false, strict_mbit => true, rfc => rfc(Dictionary)},
    #diameter_packet{msg = [Found | Map], errors = Errors} =
        diameter_codec:decode(Dictionary, Options, binary:decode_hex(Hex)),
    case {Found, plain(Map), Errors} of
        {Name, Decoded, []} when Decoded =:= Avps -> "same";
        Other -> io_lib:format("~w", [Other])
    end.

plain(Map) when is_map(Map) -> maps:map(fun(_, Values) -> [plain(V) || V <- lists:flatten([Values])] end, Map);
plain(#diameter_avp{} = Avp) -> Avp#diameter_avp{index = undefined};
plain(Value) -> Value.
