% A grammar body that is known only from the goal.
% goal: parse((a,(b;c),\+ d),L)
% query: parse((a,(b;c),\+ d),[a,c])
% gone: phrase
parse(G,L) :- phrase(G,L).
a-->[a]. b-->[b]. c-->[c]. d-->[d].
