% The directive calls the specialised main/0, so the original is not needed.
% goal: main
% query: main
% gone: run st
:- initialization(main).
main :- run([inc,dbl],1,Y), format("~w~n",[Y]).
run([],X,X).
run([I|Is],X,Z) :- st(I,X,Y), run(Is,Y,Z).
st(inc,X,Y) :- Y is X+1.
st(dbl,X,Y) :- Y is X*2.
