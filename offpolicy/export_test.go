package offpolicy

var LearnFromFeatures = learnFromFeatures
