"""What each card says about the choices behind a model: where it differs from its paper, and why."""

_SHORT_RUN = (
    "The usual run is short, to fit two CPU cores. Its learning rate has a warm-up and a cosine decay, and each epoch "
    "draws a fresh subset that favours beats near a class boundary. The paper has none of these."
)
_UNIT_FREE = (
    "Each half hour of signal is scaled by its own size, so that any unit works. Polarity is not corrected: give it "
    "lead II the right way up."
)
_WAVELET = (
    "The paper does not give its denoising in full. Here a Daubechies-6 transform drops everything below 0.7 Hz "
    "and soft-thresholds the two finest levels."
)

_FOR_NEW_PATIENTS = (
    "Except on the paper's own protocol, it is trained for new patients, which the paper's is not: on a like number "
    "of beats from each patient, slightly stretched and scaled, with noise added. Each logit is then moved back to its "
    "class's true share, by `logit_offsets` in model.json. Where SVDB and LUDB are trained on, a lead whose beats "
    "point down is turned over, and LUDB's beats take their class from the record's diagnosis."
)

WARPED = "Training stretches, shifts and scales each beat a little, which the paper does not."
NOISY = "Training adds a little noise to each beat, which the paper does not."
_JOINS = "The validation patients join the training set after a quarter of the run, where the validation curve ends."
_MODEL_LABELLED = (
    "Where cinc2017, aftdb, afpdb, cpsc2018, ptbxl, cinc2015 and vfdb are trained on, their beats are model-labelled. "
    "The detector `qrsnet_v2` proposed them, or in a tachycardia its period did, and the experts' label of the record "
    "or of the rhythm settled which to believe."
)
_IN_CONTEXT = (
    "It compares each beat with the patient's own running template and with 23 earlier and up to 8 later beats. "
    "It looks at most 5.5 s ahead.",
    "It takes any number of leads. It sees the two cleanest one by one, and a weighted mean of all. With one lead, "
    "a V beat that looks normal in that lead is called S or N.",
    "A sudden, regular run is S. A tachycardia that is under way when the signal starts comes out as N, or as V if "
    "its beats are wide.",
    "`classify` lets no run of S start with a beat that is on time, and lets a long run keep the class of its first "
    "30 beats. The network alone does neither.",
    "Training adds real noise and artefacts, pacing spikes and a strap's filter. It clips, mixes and swaps leads, "
    "changes rates and jitters positions. It also lays the training patients' own beats out in synthetic rhythms.",
    _JOINS,
)
HOLTERNET = (
    "It is trained from random weights in two halves, each for half of the epochs. First the detector learns beats, P "
    "waves, unreadable signal, VF and asystole. Then the labeller learns on the beats that this detector finds.",
    "A third of its examples are rhythms built from real patients' P waves, complexes and noise. Some are timed by "
    "the labels of records that have no signal. Arrests, VF, wide VT, noise and open electrodes are spliced in.",
    "Where a database labels only whole strips, their beats and P waves are model-labelled: the peaks of the slope "
    "propose them, and the strip's label tells which to believe.",
    "Fixed filters scale each lead. A U-Net then finds beats and P waves in each, and the leads vote. An attention "
    "network over the beats gives their classes and rhythms. docs/holternet.md draws it.",
    "Its worst errors: a long, steady SVT and a sinus tachycardia are taken for each other, and so are AF and frequent "
    "S beats. A regular flutter is often missed, a fast VT is often called VF, and an artefact can be labelled V.",
    "A beat's label depends on the 40 beats before it and the 16 after, and a little on those beyond. So in the middle "
    "of a long tachycardia it cannot see how that began.",
    "Q means paced, an artefact, or in unreadable signal. F is rare in the training data and is often missed.",
)
ECTOPYNET = (
    *_IN_CONTEXT,
    "Q means paced, an artefact, or in unreadable signal. F is rare in the training data and is seldom found.",
    "Where the rhythm network suspects AF, no beat is S.",
    "`confidence` is calibrated by a temperature, fitted on held-out SVDB patients.",
    "Records that have no signal, such as those of ltafdb, give their timing to the synthetic rhythms.",
    "Where LUDB is trained on, its beats take their class from the record's diagnosis: paced, or N if the record "
    "has no extrasystole.",
    _MODEL_LABELLED,
)
ECTOPYNET_DS1 = (
    *_IN_CONTEXT,
    "It learns from DS1 alone, so that its figures compare with those of the papers. It finds no AF, and has seen no "
    "real paced beat. For your own recordings use `ectopynet`.",
)
QRSNET = (
    "It reads one lead, and is run on each. Its output has a row for each 1/16 s: a beat's logit, the beat's offset "
    "in 1/128 s, and the logits of unreadable signal and of VF. Three more columns repeat the logits for a window "
    "that is much fainter than the patient's beats, and the front end mixes the two.",
    "Training adds the first 60% of nstdb's noise records, the artefacts of handheld strips, synthetic noise, "
    "clipping, arrests, pacing spikes, tall T waves, interpolated V beats, rates from 20 to 250 a minute, and "
    "synthetic tachycardias, pulse waves, heart sounds, mains hum and open electrodes.",
    "It often calls a fast, sine-like ventricular tachycardia VF. Very fine VF can come out as asystole.",
    _MODEL_LABELLED,
    _JOINS,
)
RHYTHMNET = (
    "It takes ectopynet's inputs for one beat, and gives the logit of that beat lying in atrial fibrillation or "
    "flutter. `classify` adds the logits up over time, and makes episodes of them.",
    "Besides real records, it is trained on the training patients' own beats, laid out in synthetic rhythms and in "
    "the timing of ltafdb, nsrdb and incartdb, with the P waves taken out or changed to suit.",
    "It has seen little real flutter. A flutter with regular conduction is easily missed.",
    "SVDB has no rhythm labels. It was taken to be free of AF, except where its N beats come irregularly.",
    _MODEL_LABELLED,
    _JOINS,
)
STRIPNET = (
    "`rhythm` has the probabilities of normal, AF, other and noisy, the classes of the 2017 PhysioNet challenge. "
    "`beats` has a row for every 8 samples, with those of no beat, N, S and V. A beat is a peak of 1 minus the first.",
    "Its own layers filter the signal, scale it and turn it one way up. It learnt from strips of 30 s, and "
    "gives one verdict for whatever it is given, so cut a long recording. `classify` cuts it into strips of 30 s.",
    "**It does not know VF, and calls it noisy or AF.** Nor does it know an arrest, a fusion beat or a paced beat. On "
    "beats it is less accurate than holternet and ectopynet.",
    "A missing sample may be NaN. With more than three in a row, or more than six apart, the verdict is noisy.",
    "A row of `beats` lasts 62.5 ms, which is too coarse for heart rate variability. Refine each beat's time as the "
    "steps above say.",
    "The beats of cinc2017 are model-labelled: by ectopynet in the strips of AF and of other rhythms, and "
    "otherwise by qrsnet and the experts' label of the whole strip. So are aftdb's, by that "
    "detector.",
    _JOINS,
)
ECGNET = (
    "Its input is I, II, III, aVR, aVL, aVF and V1 to V6, in mV, of 10 s or more. An absent lead is all zeros. Its "
    "own layers remove the baseline, and bring a signal in another unit to the usual size. NaN is a missing sample.",
    "It learnt from one source of resting ECGs, in a copy that has I, II and V1 to V6 at steps of 10 µV. The other "
    "limb leads were computed. Some of PTB-XL's labels were made by a machine.",
    "Half of the training examples keep only some leads. Training adds nstdb's noise, other gains and missing "
    "samples. Extra beats that only a record's `extra_beats` column mentions count as half a label.",
    "`thresholds` in model.json has the probabilities from which `interpret` states a code. They were chosen on "
    "fold 9, for six leads or more and for fewer.",
    "It knows no ventricular tachycardia, fibrillation or noise, and has seen few flutters and higher AV blocks. "
    "`interpret` runs holternet beside it for that reason.",
    "Infarction, hypertrophy and the other codes that `interpret` does not state are for research only.",
)
PQRSTNET = (
    "Its output has a row for each sample, with the probabilities of P, QRS and T. They need not sum to 1. A wave "
    "begins and ends where its probability crosses 0.5. Up to seven rows beyond the input's end are to be dropped.",
    "Its own layers filter and scale the signal, by the size of all that it is given. It learnt from strips of 7 s, "
    "so cut a long recording into pieces of about 10 s. A missing sample may be NaN.",
    "Its boundaries are those of LUDB's cardiologists. It learnt AV block from their waves, laid out anew, and from "
    "beats with the QRS and T taken out. It has seen hardly any real block.",
    "The beats of PTB-XL are model-labelled. They and DS1's teach only where the QRS is, and where no P wave is.",
)
DDCNN = (
    "The paper's text leaves open the pooling (here a global average), the dense width (32) and which RR intervals are "
    "joined in (the one before and the one after).",
    "Each window has its median taken off, and is not otherwise filtered.",
    "Training stretches, shifts and scales each beat and adds noise, which the paper does not. Where the RR intervals "
    "are used, it centres and widens them, and that scaling is then folded into the dense layer.",
    _UNIT_FREE,
    _SHORT_RUN,
)
CLSM = (
    "Algorithm 1 as printed gives 49 of the 51 values and can loop for ever. Here every neighbour is filled, and "
    "an S interval that no normal one exceeds by 0.1 s is never picked.",
    "Intervals past the ends of a recording, or across a gap, are its median interval, so every beat gets a label.",
    "CLSM is trained for four epochs with a decaying rate. The paper keeps the rate at 0.001, and gives no length.",
    "Augmentation makes half of the training set S, so the S logit is lowered after training, by `logit_offsets` in "
    "model.json. It is as if the paper's network had to be about 95% sure. The amount was chosen on DS1's folds.",
    "CLSM calls many N beats in atrial fibrillation S: docs/papers.md has the figures and the cause.",
    "CLSM's S figures on DS2 depend much on the seed, and the shipped weights have the luckiest of five. Over the "
    "five, the cascade's mean S F1 is 36.4, so expect far less from a new run: docs/papers.md has the range.",
)
CASCADE = (
    "The two steps are trained apart, and are the folders `ddcnn` and `clsm` inside this one. The probability of "
    "DDCNN's N-or-S bundle is shared out as CLSM says, so that the five outputs sum to 1.",
    *DDCNN,
    *CLSM,
)
CAB = (
    "The 320 samples go in as 4 steps of 80. The paper does not say, and one sample a step is too slow for a CPU. "
    "`build_cab(samples_per_step=1)` is the literal reading.",
    "The GAN's widths are ours. Its generator has the non-saturating loss, -log D(G(z)), in place of the "
    "log(1 - D(G(z))) of equation 1, which learns too slowly at the start.",
    "The GAN sees only training beats, and every figure here is on real beats. The paper generates before it splits, "
    "so its test set holds synthetic beats.",
    "The signal is z-scored, and dropout follows each Bi-LSTM. The paper gives no scaling, and no place for dropout.",
    "As in the paper, escape beats (`e`, `j`) are trained as S. The DS2 figures count them as N.",
    _FOR_NEW_PATIENTS,
    _WAVELET,
    _UNIT_FREE,
    _SHORT_RUN,
)
RESNET = (
    "Table 4's shapes decide where its columns disagree: block 1's shortcut has stride 1, and the average pool is "
    "global. The shortcut and the last convolution of a block share one ReLU, as in equation 6.",
    "It sees no RR intervals, so it finds few S beats in new patients.",
    _FOR_NEW_PATIENTS,
    _WAVELET,
    _UNIT_FREE,
    _SHORT_RUN,
)
CNN9 = (
    "Li et al. take this network from Acharya et al. (2017), A deep convolutional neural network model to classify "
    "heartbeats. It has their layers, on Li's window of 300 samples in place of 260.",
    *RESNET[1:],
)
SUN = (
    "Its classes are the paper's five, not AAMI's. In the DS2 figures NSR, LBBB and RBBB count as N, APB as S and "
    "PVC as V.",
    "The paper's text leaves open the dense widths, and where pooling and squeeze-and-excitation sit (here after each "
    "of blocks 2 to 5). The GRU runs over the 14 steps that this leaves of one beat.",
    "Where `--augment` grows a class, as for dataset B, the log of that growth is taken off its logit after training. "
    "Otherwise it calls APB too often in test beats that are mostly NSR, as the paper's are too. The paper has no such "
    "step.",
    _FOR_NEW_PATIENTS,
    "The beats are cut at the annotators' R peaks in training. The paper finds them with Pan-Tompkins.",
    "SVDB is not trained on: it does not mark bundle branch block.",
    _WAVELET,
    _UNIT_FREE,
    _SHORT_RUN,
)
QRS_LSTM = (
    "Each LSTM step takes 24 samples, for speed; the output still labels every sample. "
    "`build_qrs_lstm(samples_per_step=1)` is the literal reading.",
    "Q and S are the QRS onset and offset as marked in LUDB, on all twelve leads. Each mark is widened to 7 samples.",
    "LUDB has few ectopic beats and little noise, so qrsnet is the better detector for Holter recordings.",
)
MULTI_INPUT = (
    "Its labels are WFDB symbols. The paper lists premature ventricular contraction twice; the second is taken to "
    "be R-on-T (`r`). The training records have no `r` and no paced beat, so those are not learnt. SVDB calls "
    "every supraventricular beat `S`, and every other beat of sinus origin `N`.",
    "The VGG widths are ours: five blocks of one 3 x 3 convolution each. The 3000 samples go to the Bi-LSTM as 15 "
    "steps of 200; `build_multi_input(samples_per_step=1)` is the literal reading.",
    "The four lengths pass through batch normalisation, and the joined branches through Dense(128). The paper's text "
    "has neither. There is one Bi-LSTM(256), where the paper speaks of several layers and does not give their number.",
    "Label shuffling makes all classes equally likely in training, so that rare classes are called far too often. "
    "It is used on the paper's protocol, and not for the shipped weights.",
    _FOR_NEW_PATIENTS,
    "Q and S points always come from qrs_lstm, also where the R peaks are given.",
    "The run is short, to fit two CPU cores.",
    _UNIT_FREE,
)
