% The answers double on the way back from a recursion, and a later goal looks at them.
% goal: counted([[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b]],R)
% query: counted([[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b],[a,b]],R)
% gone: spell size
counted(L,R) :- spell(L,W), size(W,N), R = N-W.
spell([],[]).
spell([Cs|T],[C|W]) :- spell(T,W), member(C,Cs).
size([],0).
size([_|T],N) :- size(T,M), N is M+1.
